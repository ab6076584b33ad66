"""Where a recording's files lie: on disk, in pieces, or in an archive that is read in place.

Nothing is extracted, and a member's name is only ever a key into its own archive.
"""

import io
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import accumulate
from pathlib import Path
from typing import IO, Any, Protocol

from ..errors import InputError

_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, OSError)
_MAX_MEMBERS = 4096


class Folder(Protocol):
    def size(self, name: str) -> int:
        """Bytes in a file. Raises InputError if it is missing."""

    def open(self, name: str) -> AbstractContextManager[IO[bytes]]: ...

    def path(self, name: str) -> Path:
        """The file on disk that holds `name`."""

    def label(self, name: str) -> str:
        """How messages name a file."""


class Disk:
    def size(self, name: str) -> int:
        path = Path(name)
        if not path.exists():
            raise InputError(f"cannot read {name}: no such file")
        if not path.is_file():
            raise InputError(f"cannot read {name}: it is not a regular file")
        return path.stat().st_size

    def open(self, name: str) -> IO[bytes]:
        try:
            return open(name, "rb")
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None

    def path(self, name: str) -> Path:
        return Path(name)

    def label(self, name: str) -> str:
        return name


class Joined(Disk):
    """Files on disk that are one file cut into pieces. It goes by the name of the first."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._starts = [0, *accumulate(Disk().size(name) for name in names)]

    def size(self, name: str) -> int:
        return self._starts[-1]

    def open(self, name: str) -> IO[bytes]:
        return io.BufferedReader(_JoinedFile(self._names, self._starts))

    def label(self, name: str) -> str:
        return f"{self._names[0]} to {self._names[-1]}"


class _JoinedFile(io.RawIOBase):
    def __init__(self, names: list[str], starts: list[int]) -> None:
        self._names, self._starts, self._position = names, starts, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._starts[-1])[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        piece = bisect_right(self._starts, self._position) - 1
        if piece == len(self._names):
            return 0
        with Disk().open(self._names[piece]) as file:
            file.seek(self._position - self._starts[piece])
            data = file.read(min(len(buffer), self._starts[piece + 1] - self._position))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Archive:
    """A tar file, plain or compressed, or a zip file. Links and devices in it are ignored."""

    def __init__(self, path: Path) -> None:
        Disk().size(str(path))
        self._path = path
        self._members: dict[str, tarfile.TarInfo | zipfile.ZipInfo] = {}
        with self._reporting_damage():
            for count, (name, member) in enumerate(self._list()):
                if count == _MAX_MEMBERS:
                    raise InputError(f"{path} holds more than {_MAX_MEMBERS} files")
                # macOS adds a "._" twin of each file that it archives.
                if member is not None and not posixpath.basename(name).startswith("._"):
                    self._members[posixpath.normpath(name)] = member

    def names(self, suffix: str) -> list[str]:
        return sorted(name for name in self._members if name.lower().endswith(suffix))

    def size(self, name: str) -> int:
        member = self._members.get(name)
        if member is None:
            raise InputError(f"the archive {self._path} has no regular file {name}")
        return member.size if isinstance(member, tarfile.TarInfo) else member.file_size

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        # Each reader has its own handle, because a compressed stream cannot seek back cheaply.
        member = self._members[name]
        with self._reporting_damage():
            if isinstance(member, zipfile.ZipInfo):
                with zipfile.ZipFile(self._path) as zipped, zipped.open(member) as file:
                    yield file
            else:
                with tarfile.open(self._path) as tar:
                    contents = tar.extractfile(member)
                    assert contents is not None
                    yield contents

    def path(self, name: str) -> Path:
        return self._path

    def label(self, name: str) -> str:
        return f"{name} in {self._path}"

    def _list(self) -> Iterator[tuple[str, tarfile.TarInfo | zipfile.ZipInfo | None]]:
        with open(self._path, "rb") as file:
            is_zip = file.read(4) == b"PK\x03\x04"
        if is_zip:
            with zipfile.ZipFile(self._path) as zipped:
                for entry in zipped.infolist():
                    if entry.flag_bits & 1:
                        raise InputError(f"cannot read {self._path}: it is encrypted")
                    yield entry.filename, None if entry.is_dir() else entry
        else:
            with tarfile.open(self._path) as tar:
                for member in tar:
                    yield member.name, member if member.isreg() else None

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except PermissionError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        except _DAMAGE:
            raise InputError(
                f"cannot read {self._path}: it is damaged, cut short, or not a tar or zip archive"
            ) from None
