"""Saving received files. A name from the air is only text, and nothing is ever overwritten."""

import filecmp
import os
import re
import secrets
import sys
import unicodedata
from itertools import count
from pathlib import Path

from ..errors import InputError
from ..outputs import PathLike
from .files import ReceivedFile

INCOMPLETE = ".incomplete"

_MAX_NAME_BYTES = 255
_LONGEST_SUFFIX = 16


def make_folder(folder: PathLike) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in the folder {folder}: it is read-only")
    return Path(folder)


def safe_name(file: ReceivedFile) -> str:
    """The last part of its name, with _ for what a shell, a terminal or a disk would act on."""
    name = re.split(r"[/\\]", file.name or "")[-1]
    encoding = sys.getfilesystemencoding()
    name = name.encode(encoding, "replace").decode(encoding)
    name = "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else "_" for c in name)
    # A hidden file may be read as settings, and a leading dash as an option.
    return re.sub(r"^[.-]", "_", name) if name.strip(". ") else f"user{file.user}.bin"


def save(file: ReceivedFile, folder: Path, name: str | None = None) -> Path:
    """Write it under its name, or with a number added if another file has that name."""
    scratch = folder / f".partial-{secrets.token_hex(4)}"
    try:
        with open(scratch, "xb") as output:
            file.write_to(output)
        names = (_numbered(name or safe_name(file), n, file.is_whole) for n in count())
        path = next(
            folder / n for n in names if _claim(folder / n) or _is_copy(folder / n, scratch)
        )
        return path if path.stat().st_size else scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _numbered(name: str, number: int, is_whole: bool) -> str:
    stem, suffix = os.path.splitext(name)
    if len(suffix) > _LONGEST_SUFFIX:
        stem, suffix = name, ""
    ending = f".{number}" * (number > 0) + suffix + INCOMPLETE * (not is_whole)
    while len(os.fsencode(stem + ending)) > _MAX_NAME_BYTES:
        stem = stem[:-1]
    return stem + ending


def _claim(path: Path) -> bool:
    """Create it empty, unless anything has that name."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _is_copy(path: Path, original: Path) -> bool:
    is_plain = path.is_file() and not path.is_symlink() and os.access(path, os.R_OK)
    return is_plain and filecmp.cmp(path, original, shallow=False)
