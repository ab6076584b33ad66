"""A digest of everything that decides a run's figures, but for its seed."""

import dataclasses
import hashlib
import secrets
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from .custom import is_library

_PACKAGE_FOLDER = Path(__file__).parent.parent
_DECIDING_SOURCES = (
    "link/*.py",
    "channel/*.py",
    "measure/*.py",
    "receivers/*.py",
    "reference/*.py",
    "*/trial.py",
)


def _files_digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        of_file = hashlib.sha256()
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                of_file.update(piece)
        digest.update(of_file.digest())
    return digest.hexdigest()


@cache
def python_digest() -> str:
    """The same on every machine that has the same release."""
    return _files_digest(
        p for glob in _DECIDING_SOURCES for p in sorted(_PACKAGE_FOLDER.glob(glob))
    )


@cache
def _build_digest() -> str:
    kernels = _files_digest(sorted(_PACKAGE_FOLDER.glob("_kernels*")))
    return f"{python_digest()} {kernels} {np.__version__}"


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(_spelled((_build_digest(), *parts), set()).encode()).hexdigest()[:32]


def _spelled(value: object, seen: set[int]) -> str:
    """Text that differs wherever the values do. Files count by their content."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or value is ... or isinstance(value, str | bytes | int | float | complex):
        return repr(value)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, Path):
        return _files_digest([value])
    if isinstance(value, Mapping):
        return _spelled(frozenset(_spelled(item, seen) for item in value.items()), seen)
    if isinstance(value, set | frozenset):
        return f"{{{','.join(sorted(_spelled(item, seen) for item in value))}}}"
    if isinstance(value, list | tuple | range):
        return f"[{','.join(_spelled(item, seen) for item in value)}]"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return _spelled((type(value).__name__, fields), seen)
    return _spelled_code(value, seen)


def _spelled_code(value: object, seen: set[int]) -> str:
    """The user's code counts by its instructions and the values that they name, so that a class
    in a notebook is told from its earlier self. Libraries count by name."""
    if isinstance(value, CodeType):
        return _spelled((value.co_code, value.co_consts, value.co_names), seen)
    if isinstance(value, staticmethod | classmethod):
        return _spelled(value.__func__, seen)
    if isinstance(value, property):
        return _spelled((value.fget, value.fset), seen)
    name = getattr(value, "__name__", None)
    if isinstance(name, str) and (id(value) in seen or is_library(value)):
        return name
    seen.add(id(value))
    if isinstance(value, FunctionType):
        names = _names_in(value.__code__) & value.__globals__.keys()
        named = [value.__globals__[name] for name in sorted(names)]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        defaults = (value.__defaults__, value.__kwdefaults__)
        return _spelled((value.__code__, named, enclosed, defaults), seen)
    if isinstance(value, type | ModuleType):
        members = [
            (key, member)
            for key, member in sorted(vars(value).items())
            if isinstance(member, FunctionType) or not key.startswith(("__", "_abc_"))
        ]
        return _spelled((getattr(value, "__bases__", ()), members), seen)
    # What cannot be compared must never match.
    return secrets.token_hex()


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*inner)
