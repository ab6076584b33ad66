"""A file as numbered payloads, and back.

    piece number (4 bytes) | file size (4) | CRC-32 of the file (4) | data

Every piece describes the whole file, so one piece is enough to count the lost ones.
"""

import os
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..link import Link
from ..outputs import PathLike
from ..payload.frames import FrameFormat

MAX_FILE_BYTES = 64 << 20

_HEADER = struct.Struct(">III")


def piece_bytes(link: Link) -> int:
    """How much of a file one packet carries."""
    capacity = FrameFormat(link).capacity
    if capacity <= _HEADER.size:
        raise InputError(f"a packet holds {capacity} bytes; files need more than {_HEADER.size}")
    return capacity - _HEADER.size


def count_pieces(size: int, piece_size: int) -> int:
    return max(1, -(-size // piece_size))


def read_files(paths: PathLike | Sequence[PathLike], users: int) -> list[tuple[Path, bytes]]:
    """One file for each of the first users."""
    listed = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not listed:
        raise InputError("there are no files to send: the list is empty, or nothing matched")
    if len(listed) > users:
        raise InputError(f"{users} users can send from 1 to {users} files, not {len(listed)}")
    for path in listed:
        if not path.is_file() or not os.access(path, os.R_OK):
            raise InputError(f"cannot send {path}: it is not a readable file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"cannot send {path}: it is over {MAX_FILE_BYTES >> 20} MiB")
    return [(path, path.read_bytes()) for path in listed]


def split_file(content: bytes, piece_size: int) -> list[bytes]:
    crc = zlib.crc32(content)
    return [
        _HEADER.pack(number, len(content), crc)
        + content[number * piece_size : (number + 1) * piece_size]
        for number in range(count_pieces(len(content), piece_size))
    ]


class FileAssembly:
    """Gathers the first file that it sees, from pieces in any order and with repeats.

    `foreign` counts payloads that are not pieces of that file.
    """

    def __init__(self, piece_size: int) -> None:
        self._piece_size = piece_size
        self._size_and_crc: tuple[int, int] | None = None
        self._pieces: dict[int, bytes] = {}
        self.foreign = 0

    def add(self, payload: bytes) -> None:
        number, size, crc = _HEADER.unpack_from(payload.ljust(_HEADER.size, b"\xff"))
        data = payload[_HEADER.size :]
        fits = (
            size <= MAX_FILE_BYTES
            and number < count_pieces(size, self._piece_size)
            and len(payload) - _HEADER.size
            == min(self._piece_size, size - number * self._piece_size)
        )
        if fits and self._size_and_crc in (None, (size, crc)):
            self._size_and_crc = size, crc
            self._pieces[number] = data
        else:
            self.foreign += 1

    @property
    def received(self) -> int:
        return len(self._pieces)

    @property
    def expected(self) -> int | None:
        """None until a piece has arrived."""
        return self._size_and_crc and count_pieces(self._size_and_crc[0], self._piece_size)

    def content(self) -> tuple[bytes, bool]:
        """The file with zeros for its lost pieces, and whether it is whole with the right CRC."""
        size, crc = self._size_and_crc or (0, None)
        hole = bytes(self._piece_size)
        content = b"".join(self._pieces.get(i, hole) for i in range(self.expected or 0))[:size]
        return content, self.received == self.expected and zlib.crc32(content) == crc
