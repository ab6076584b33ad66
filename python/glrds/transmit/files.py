"""A file as numbered payloads, and back.

    piece number (4 bytes) | file size (4) | CRC-32 of the file (4) | data

Every piece describes the whole file, so one piece is enough to count the lost ones. A file's name
goes ahead of it in pieces with the same size and CRC. In place of the number they have

    1 (1 bit) | low bits of the name's CRC-32 (15) | count of the name's pieces (8) | index (8)
"""

import glob
import os
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import InputError
from ..limits import check_memory
from ..link import Link
from ..outputs import PathLike
from ..payload.frames import FrameFormat

MAX_FILE_BYTES = 64 << 20
MAX_REPEATS = 1000

_HEADER = struct.Struct(">III")
_IS_NAME = 1 << 31
_MAX_NAME_BYTES = 255
_MOST_OPEN_FILES = 4096


def piece_bytes(link: Link) -> int:
    """How much of a file one packet carries."""
    capacity = FrameFormat(link).capacity
    if capacity <= _HEADER.size:
        raise InputError(f"a packet holds {capacity} bytes; files need more than {_HEADER.size}")
    return capacity - _HEADER.size


def count_pieces(size: int, piece_size: int) -> int:
    return max(1, -(-size // piece_size))


def read_files(
    paths: PathLike | Sequence[PathLike], users: int | None = None
) -> list[tuple[Path, bytes]]:
    """The files in a list, or those that match one pattern. With `users`, at most one for each."""
    listed = _matches(paths) if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not listed:
        raise InputError("there are no files to send: the list is empty, or nothing matched")
    if users is not None and len(listed) > users:
        raise InputError(
            f"{users} users can send from 1 to {users} files, not {len(listed)}, "
            "unless the files are named"
        )
    for path in listed:
        if not path.is_file() or not os.access(path, os.R_OK):
            raise InputError(f"cannot send {path}: it is not a readable file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"cannot send {path}: it is over {MAX_FILE_BYTES >> 20} MiB")
    check_memory("the files to send", 2 * sum(path.stat().st_size for path in listed))
    return [(path, path.read_bytes()) for path in listed]


def _matches(pattern: PathLike) -> list[Path]:
    text = os.path.expanduser(pattern)
    if os.path.exists(text) or not glob.has_magic(text):
        return [Path(text)]
    if files := [Path(name) for name in sorted(glob.glob(text)) if not os.path.isdir(name)]:
        return files
    raise InputError(f"there are no files to send: nothing matches {text!r}")


def split_file(content: bytes, piece_size: int, name: str | None = None) -> list[bytes]:
    """The payloads that carry a file, after those that carry its name if it has one."""
    size, crc = len(content), zlib.crc32(content)

    def pieces(data: bytes, first: int) -> list[bytes]:
        return [
            _HEADER.pack(first + index, size, crc)
            + data[index * piece_size : (index + 1) * piece_size]
            for index in range(count_pieces(len(data), piece_size))
        ]

    if name is None:
        return pieces(content, 0)
    text = name.encode("utf-8", "replace")[:_MAX_NAME_BYTES]
    first = _IS_NAME | (zlib.crc32(text) & 0x7FFF) << 16 | count_pieces(len(text), piece_size) << 8
    return pieces(text, first) + split_file(content, piece_size)


class _Piece(NamedTuple):
    number: int
    size: int
    crc: int
    data: bytes


def _read_piece(payload: bytes, piece_size: int) -> _Piece | None:
    """None for a payload that cannot be a piece of a file, or of its name."""
    if len(payload) < _HEADER.size:
        return None
    number, size, crc = _HEADER.unpack_from(payload)
    data = payload[_HEADER.size :]
    if number & _IS_NAME:
        count, index = number >> 8 & 0xFF, number & 0xFF
        fits = index < count <= count_pieces(_MAX_NAME_BYTES, piece_size)
        fits &= len(data) == piece_size or index == count - 1
    else:
        fits = number < count_pieces(size, piece_size)
        fits &= len(data) == min(piece_size, size - number * piece_size)
    return _Piece(number, size, crc, data) if fits and size <= MAX_FILE_BYTES else None


class ReceivedFile(NamedTuple):
    """What has arrived of one file. `name` is untrusted text, or None if none arrived."""

    user: int
    name: str | None
    size: int
    crc: int
    piece_size: int
    pieces: dict[int, bytes]
    is_whole: bool

    @property
    def expected(self) -> int:
        return count_pieces(self.size, self.piece_size)

    @property
    def lost(self) -> int:
        return self.expected - len(self.pieces)

    def write_to(self, file: IO[bytes]) -> None:
        """Lost pieces become zeros, as holes where the disk has them."""
        for number in sorted(self.pieces):
            file.seek(number * self.piece_size)
            file.write(self.pieces[number])
        file.truncate(self.size)


@dataclass
class _Assembly:
    """One user's pieces with one size and CRC. Files that differ only in name share it."""

    pieces: dict[int, bytes] = field(default_factory=dict)
    is_whole: bool = False
    name_pieces: dict[int, bytes] = field(default_factory=dict)
    waiting_names: list[str] = field(default_factory=list)
    finished_names: set[str] = field(default_factory=set)

    def add_data(self, piece: _Piece, expected: int) -> None:
        if self.is_whole or self.pieces.get(piece.number) == piece.data:
            return
        self.pieces[piece.number] = piece.data
        if len(self.pieces) == expected:
            content = b"".join(self.pieces[number] for number in range(expected))
            self.is_whole = zlib.crc32(content) == piece.crc

    def add_name(self, piece: _Piece) -> None:
        self.name_pieces[piece.number] = piece.data
        first = piece.number & ~0xFF
        numbers = range(first, first + (piece.number >> 8 & 0xFF))
        if all(number in self.name_pieces for number in numbers):
            text = b"".join(map(self.name_pieces.pop, numbers))
            name = text.decode("utf-8", "replace")
            is_new = name not in self.finished_names and name not in self.waiting_names
            if is_new and zlib.crc32(text) & 0x7FFF == first >> 16 & 0x7FFF:
                self.waiting_names.append(name)


class FileSorter:
    """Gathers any number of files from each user, from pieces in any order and with repeats.

    `foreign` counts the payloads that are not pieces of a file.
    """

    def __init__(self, piece_size: int) -> None:
        self._piece_size = piece_size
        self._open: dict[tuple[int, int, int], _Assembly] = {}
        self.foreign = 0

    def add(self, user: int, payload: bytes) -> list[ReceivedFile]:
        """Return the files that are now whole and named, and any given up to make room."""
        piece = _read_piece(payload, self._piece_size)
        if piece is None:
            self.foreign += 1
            return []
        key = user, piece.size, piece.crc
        assembly = self._open[key] = self._open.pop(key, _Assembly())  # Newest last.
        if piece.number & _IS_NAME:
            assembly.add_name(piece)
        else:
            assembly.add_data(piece, count_pieces(piece.size, self._piece_size))
        done = []
        if assembly.is_whole and (assembly.waiting_names or assembly.finished_names):
            done = self._files(key)
            names = assembly.finished_names.union(assembly.waiting_names)
            self._open[key] = _Assembly(name_pieces=assembly.name_pieces, finished_names=names)
        if len(self._open) > _MOST_OPEN_FILES:
            oldest = next(iter(self._open))
            done += self._files(oldest)
            del self._open[oldest]
        return done

    def unfinished(self) -> list[ReceivedFile]:
        """The files that lack pieces or a name."""
        return [file for key in self._open for file in self._files(key)]

    def _files(self, key: tuple[int, int, int]) -> list[ReceivedFile]:
        (user, size, crc), assembly = key, self._open[key]
        names: Sequence[str | None] = assembly.waiting_names
        if not names and assembly.pieces and not assembly.finished_names:
            names = [None]
        content = self._piece_size, assembly.pieces, assembly.is_whole
        return [ReceivedFile(user, name, size, crc, *content) for name in names]
