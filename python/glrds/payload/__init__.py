"""Payloads on the air: the frame, its CRC, the code and its soft decoder. Needs no GNU Radio."""

from .codec import PayloadCodec
from .frames import SEQUENCES, Frame

__all__ = ["SEQUENCES", "Frame", "PayloadCodec"]
