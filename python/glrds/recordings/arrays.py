"""Samples in an array of any shape and order, as in NumPy's .npy. The longest axis is time."""

import math
import tokenize
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_ANTENNAS
from .dataset import Dataset
from .sample_types import SampleType, paired_as_asked

NPY_MAGIC = b"\x93NUMPY"

# Gives a real array, or the real and imaginary parts of a complex one. It is called for each
# block, because a fresh mapping lets go of the pages that were read.
Load = Callable[[], list[np.ndarray]]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Array(Dataset):
    load: Load
    time_axis: int

    def values(self, first: int, size: int) -> Iterator[np.ndarray]:
        for start in range(first, self.samples, size):
            rows = [np.moveaxis(part, self.time_axis, 0)[start:][:size] for part in self.load()]
            with np.errstate(over="ignore", invalid="ignore"):
                stored = np.stack(rows, axis=-1).astype(self.sample_type.component, copy=False)
            yield self.sample_type.to_float(stored.ravel().view(np.uint8))


def read_npy(path: Path, asked: SampleType | None) -> Dataset:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of overflow, or of a header in an old style.
            first = np.lib.format.open_memmap(path, "r")
    except (ValueError, OSError, OverflowError, TypeError, SyntaxError, tokenize.TokenError):
        raise InputError(
            f"{path} is damaged or cut short, or is not a plain array of numbers"
        ) from None
    if first.dtype.kind not in "iufc":
        raise InputError(f"{path} holds {first.dtype}, not numbers")

    def load() -> list[np.ndarray]:
        order: Any = "C" if first.flags.c_contiguous else "F"
        array = np.memmap(path, first.dtype, "r", first.offset, first.shape, order)
        return [array.real, array.imag] if array.dtype.kind == "c" else [array]

    return array_dataset(load, str(path), path, asked)


def array_dataset(
    load: Load,
    label: str,
    path: Path,
    asked: SampleType | None,
    *,
    dtype: np.dtype[Any] | None = None,
    rate: float | None = None,
) -> Dataset:
    """A real array whose last short axis has length 2 holds I and Q along it.

    `dtype` is the type of the values, if they are stored in a smaller one.
    """
    array, *imaginary = load()
    if array.size == 0 or array.ndim == 0:
        raise InputError(f"{label} holds no samples")
    time_axis = int(np.argmax(array.shape))
    others = [count for axis, count in enumerate(array.shape) if axis != time_axis and count > 1]
    has_pairs = not imaginary and others[-1:] == [2]
    if len(others) > 1 + has_pairs or math.prod(others) > MAX_ANTENNAS * (1 + has_pairs):
        raise InputError(
            f"{label} has the shape {array.shape}, but must be samples x antennas or its "
            f"transpose, with at most {MAX_ANTENNAS} antennas"
        )
    stored = replace(_real_type(dtype or array.dtype), is_complex=bool(imaginary) or has_pairs)
    columns = math.prod(others) * (1 + len(imaginary))
    sample_type, channels = paired_as_asked(stored, columns, asked, label)
    return _Array(
        label=label,
        files=(path,),
        sample_type=sample_type,
        channels=channels,
        samples=array.shape[time_axis],
        rate=rate,
        load=load,
        time_axis=time_axis,
    )


def _real_type(dtype: np.dtype[Any]) -> SampleType:
    """Types that SigMF lacks are converted to float32 as they are read."""
    try:
        return SampleType.parse(f"r{dtype.kind}{8 * dtype.itemsize}")
    except InputError:
        return SampleType.parse("rf32")
