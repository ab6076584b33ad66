"""A datagram that is longer than a payload, as fragments, and back.

CRC-32 of the datagram (4 bytes) | index of the fragment (1) | count of fragments (1) | data
"""

import struct
import zlib

from ..errors import InputError
from ..link import Link
from ..payload.frames import FrameFormat
from .files import count_pieces

_HEADER = struct.Struct(">IBB")
_MOST_FRAGMENTS = 255
_MOST_OPEN_DATAGRAMS = 8


class DatagramSplitter:
    """`longest` is the most bytes that a datagram may have on this link."""

    def __init__(self, link: Link) -> None:
        capacity = FrameFormat(link).capacity
        if capacity <= _HEADER.size:
            raise InputError(
                f"a packet holds {capacity} bytes; datagrams need more than {_HEADER.size}"
            )
        self._size = capacity - _HEADER.size
        self.longest = _MOST_FRAGMENTS * self._size

    def split(self, datagram: bytes) -> list[bytes]:
        size, crc = self._size, zlib.crc32(datagram)
        count = count_pieces(len(datagram), size)
        return [
            _HEADER.pack(crc, index, count) + datagram[index * size : (index + 1) * size]
            for index in range(count)
        ]


class DatagramJoiner:
    """Joins one user's fragments. A datagram comes out whole with its right CRC, or not at all."""

    def __init__(self) -> None:
        self._open: dict[tuple[int, int], dict[int, bytes]] = {}
        self._given_up = 0

    @property
    def incomplete(self) -> int:
        """How many datagrams have come only in part."""
        return self._given_up + len(self._open)

    def add(self, payload: bytes) -> bytes | None:
        crc, index, count = _HEADER.unpack_from(payload.ljust(_HEADER.size, b"\0"))
        if index >= count:
            return None
        fragments = self._open.setdefault((crc, count), {})
        fragments[index] = payload[_HEADER.size :]
        if len(fragments) == count:
            del self._open[crc, count]
            datagram = b"".join(fragments[index] for index in range(count))
            if zlib.crc32(datagram) == crc:
                return datagram
            self._given_up += 1
        elif len(self._open) > _MOST_OPEN_DATAGRAMS:
            del self._open[next(iter(self._open))]
            self._given_up += 1
        return None
