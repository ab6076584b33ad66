"""Checks on incoming samples and on their rate."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, warn
from ...link import Link
from ...link.checks import check_positive

Samples = NDArray[np.complex64]  # (n, J)

UNKNOWN_CHIP_RATE = 1e6  # Chips in a "second", if no rate is given at all.

_LARGEST_SAMPLE = 1e15  # Sums of squares of larger ones overflow.


def power(values: NDArray) -> NDArray:
    """|values|^2, without the square root that `abs` takes."""
    return np.square(values.real) + np.square(values.imag)


def energy(values: NDArray[np.complex64]) -> NDArray[np.float32]:
    """The sum of |values|^2 along the last axis."""
    parts = np.ascontiguousarray(values).view(np.float32)
    return np.asarray(np.einsum("...i,...i->...", parts, parts))


def rates(link: Link, sample_rate: float | None) -> tuple[float, float]:
    """Chips per second, and samples per chip. No sample rate means one sample per chip."""
    if sample_rate is None:
        return link.chip_rate or UNKNOWN_CHIP_RATE, 1.0
    sample_rate = check_positive("sample_rate", sample_rate)
    chip_rate = link.chip_rate or sample_rate
    if math.isclose(sample_rate, chip_rate, rel_tol=1e-9):
        return chip_rate, 1.0
    if sample_rate < chip_rate:
        raise InputError(
            f"the sample rate ({sample_rate:.9g}) is below the link's chip rate ({chip_rate:.9g})"
        )
    return chip_rate, sample_rate / chip_rate


class SampleCheck:
    """Makes one stream's input into (n, J) complex64 samples that are safe to square."""

    def __init__(self, antennas: int) -> None:
        self._antennas = antennas
        self._has_warned = False

    def __call__(self, samples: ArrayLike) -> Samples:
        return self.finite(self.shaped(samples))

    def shaped(self, samples: ArrayLike) -> NDArray:
        """The samples as an (n, J) array of numbers, with no copy."""
        array = np.asarray(samples)
        if array.ndim == 1 and self._antennas == 1:
            array = array[:, None]
        if array.ndim != 2 or array.shape[1] != self._antennas or array.dtype.kind not in "iufc":
            raise InputError(
                f"samples must be numbers of shape (n, {self._antennas}), "
                f"not {array.dtype} {array.shape}"
            )
        return array

    def finite(self, samples: NDArray) -> Samples:
        """NaN, infinite and huge samples become zero, with one warning for the stream."""
        with np.errstate(over="ignore", invalid="ignore"):
            samples = np.ascontiguousarray(samples, np.complex64)
            parts = samples.view(np.float32).ravel()
            if parts @ parts < _LARGEST_SAMPLE**2:
                return samples
            usable = abs(samples) < _LARGEST_SAMPLE
        if not self._has_warned and not usable.all():
            self._has_warned = True
            warn("some samples are NaN, infinite or over 1e15; they count as zero")
        return np.where(usable, samples, np.complex64(0))
