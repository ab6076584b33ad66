"""Recordings of samples, read and written as streams."""

from .capture import Capture
from .opening import open_capture
from .writing import capture_writer, write_sigmf

__all__ = ["Capture", "capture_writer", "open_capture", "write_sigmf"]
