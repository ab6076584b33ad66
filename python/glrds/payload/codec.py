"""From a payload to the data bits of one user's packet, and back from their LLRs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _payload  # type: ignore[attr-defined]
from ..link import Link
from .frames import Bits, Frame, FrameFormat


class PayloadCodec:
    """A link's payload format with its convolutional code. LLRs are log P(0)/P(1).

    Attributes:
        capacity: the longest payload, in bytes.
        air_bits: the data bits of one user's packet.
    """

    def __init__(self, link: Link) -> None:
        self._frames = frames = FrameFormat(link)
        self.capacity, self.air_bits = frames.capacity, frames.air_bits
        self.check_payload = frames.check_payload

    def encode(self, user: int, sequence: int, payload: bytes | None) -> Bits:
        """The (air_bits,) data bits. No payload gives an idle frame."""
        bits = self._frames.pack(Frame(sequence, payload))
        return self._frames.to_air(_payload.encode(bits), user)

    def decode(self, user: int, llr: ArrayLike) -> Frame | None:
        """The frame in (air_bits,) LLRs, if its CRC is right. An LLR of 0 or NaN is an erasure."""
        return self.decode_softly(user, llr)[0]

    def decode_softly(self, user: int, llr: ArrayLike) -> tuple[Frame | None, NDArray[np.float32]]:
        """The same, and each data bit's posterior LLR given all the others and the code."""
        bits, posterior = _payload.decode(self._frames.from_air(np.asarray(llr, np.float32), user))
        return self._frames.unpack(bits), self._frames.llr_to_air(posterior, user)
