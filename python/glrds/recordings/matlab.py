"""The one large array of numbers in a MATLAB file of version 5 to 7.

SciPy's reader loads a whole array, and a damaged file can crash it and the process with it.
"""

import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..limits import check_memory
from .arrays import array_dataset
from .dataset import Dataset
from .sample_types import SampleType

MAGIC = b"MATLAB "

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_CLASSES = dict(enumerate("f8 f4 i1 u1 i2 u2 i4 u4 i8 u8".split(), 6))
_STORED_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "i1 u1 i2 u2 i4 u4 f4 f8 i8 u8".split()))
_DESCRIPTION_BYTES = 4096  # Enough for a variable's class, shape and name.
_MOST_VARIABLES = 4096
_OBVIOUS_RATIO = 10  # The samples must outnumber any other variable's values so many times.
_RATE_NAMES = ("fs", "rate", "samplerate", "samprate", "samplingrate", "samplingfrequency")


class _Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    flags: int
    position: int  # Of its element in the file.
    values_at: int  # Within that element, once it is decompressed.

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def read_mat(path: Path, asked: SampleType | None) -> Dataset:
    """The sample rate comes from a variable such as `fs`, if there is one."""
    try:
        return _read(path, asked)
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, LookupError):
        raise InputError(f"{path} is a damaged MATLAB file, or is cut short") from None


def _read(path: Path, asked: SampleType | None) -> Dataset:
    data = _mapped(path)
    order = {b"IM": "<", b"MI": ">"}[bytes(data[_HEADER_BYTES - 2 : _HEADER_BYTES])]
    if struct.unpack_from(order + "H", data, _HEADER_BYTES - 4)[0] >= 0x200:
        raise InputError(f"{path} is a MATLAB 7.3 file; save it with '-v7', or as .npy")
    variables = list(_variables(data, order))
    chosen = _obvious_array(variables, path)
    rates = [_parts(data, each, order)[0].item() for each in variables if _is_rate(each)]
    label, held = f"{chosen.name} in {path}", []
    if _element(data, chosen.position, order)[0] == _COMPRESSED:
        check_memory(f"unpacking {label}", 32 * chosen.size)
        held = _parts(data, chosen, order)
    return array_dataset(
        lambda: held or _parts(_mapped(path), chosen, order),
        label,
        path,
        asked,
        dtype=np.dtype(_CLASSES[chosen.flags & 0xFF]),
        rate=next((float(rate) for rate in rates if 0 < rate < math.inf), None),
    )


def _mapped(path: Path) -> memoryview:
    with open(path, "rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _element(data: memoryview, position: int, order: str) -> tuple[int, memoryview, int]:
    """An element's type and contents, and where the next one starts."""
    kind, size = struct.unpack_from(order + "II", data, position)
    if small_size := kind >> 16:
        return kind & 0xFFFF, data[position + 4 : position + 8][:small_size], position + 8
    stop = position + 8 + size
    return kind, data[position + 8 : stop], stop + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(data: memoryview, position: int, order: str, count: int) -> memoryview:
    """At least the first `count` bytes of a variable, or as many as it has."""
    kind, contents, _ = _element(data, position, order)
    if kind == _COMPRESSED:
        unpacked = zlib.decompressobj().decompress(contents[: 2 * count], count + 8)
        kind, contents, _ = _element(memoryview(unpacked), 0, order)
    if kind != _MATRIX:
        raise ValueError
    return contents


def _variables(data: memoryview, order: str) -> Iterator[_Variable]:
    """Those that are plain arrays of numbers."""
    position = _HEADER_BYTES
    for _ in range(_MOST_VARIABLES):
        if position >= len(data):
            return
        matrix = _matrix(data, position, order, _DESCRIPTION_BYTES)
        _, contents, at = _element(matrix, 0, order)
        flags = struct.unpack_from(order + "I", contents)[0]
        if flags & 0xFF in _CLASSES and not flags & _LOGICAL_FLAG:
            _, contents, at = _element(matrix, at, order)
            shape = tuple(np.frombuffer(contents[:256], order + "u4").tolist())
            _, name, at = _element(matrix, at, order)
            if name:  # One without a name holds MATLAB's own objects.
                yield _Variable(bytes(name[:64]).decode("latin-1"), shape, flags, position, at)
        position = _element(data, position, order)[2]


def _parts(data: memoryview, variable: _Variable, order: str) -> list[np.ndarray]:
    """Its real part, and its imaginary part if it has one."""
    matrix = _matrix(data, variable.position, order, _DESCRIPTION_BYTES + 16 * variable.size)
    parts, at = [], variable.values_at
    for _ in range(2 if variable.flags & _COMPLEX_FLAG else 1):
        kind, contents, at = _element(matrix, at, order)
        values = np.frombuffer(contents, order + _STORED_TYPES[kind])
        parts.append(values.reshape(variable.shape, order="F"))
    return parts


def _is_rate(variable: _Variable) -> bool:
    name = variable.name.lower().replace("_", "").removesuffix("hz")
    return variable.size == 1 and name in _RATE_NAMES


def _obvious_array(variables: list[_Variable], path: Path) -> _Variable:
    arrays = [each for each in variables if each.size > 1]
    if not arrays:
        raise InputError(f"{path} holds no array of numbers; one within a struct is not read")
    largest = max(each.size for each in arrays)
    large = [each for each in arrays if each.size * _OBVIOUS_RATIO > largest]
    # A real array beside a complex one, such as its time axis, is not the samples.
    large = [each for each in large if each.flags & _COMPLEX_FLAG] or large
    if len(large) > 1:
        names = ", ".join(each.name for each in large[:8])
        raise InputError(f"{path} holds several large arrays ({names}); save the samples alone")
    return large[0]
