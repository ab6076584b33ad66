"""Evenly spaced values, read at any times in between."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..link import Link
from ..link.pulse import pulse_shape
from .streams import Samples

REACH = 12  # Steps from a kernel's centre to where it is cut.
PIECE_SAMPLES = 4096  # Ask for this many times at once, so that the work stays in the cache.

# Straight lines between this many points a step are exact to -55 dB.
_POINTS_PER_STEP = 16

Interpolator = Callable[[Samples, NDArray[np.float64]], Samples]
"""(values, times) give the sum over n of values[n] kernel(t - n), in the shape of the times. These
must stay REACH + 1 steps away from both ends of the values."""


def _interpolator(kernel: Callable[[NDArray[np.float64]], NDArray[Any]]) -> Interpolator:
    steps_before = np.arange(REACH - 1, -REACH - 1, -1)[:, None]
    taps = kernel(steps_before + np.arange(_POINTS_PER_STEP) / _POINTS_PER_STEP)
    taps = taps.astype(np.complex64)

    def read(values: Samples, times: NDArray[np.float64]) -> Samples:
        dense = (np.ascontiguousarray(sliding_window_view(values, 2 * REACH)) @ taps).ravel()
        places = (times - (REACH - 1)) * _POINTS_PER_STEP
        before = places.astype(np.intp)
        low, high = dense.take(before), dense.take(before + 1)
        return np.asarray(low + (high - low) * (places - before).astype(np.float32))

    return read


def pulse_interpolator(link: Link) -> Interpolator:
    """Turns chips into the link's waveform."""
    if link.pulse == "rect":
        return lambda chips, times: chips[(times + 0.5).astype(np.intp)]
    return _interpolator(lambda t: pulse_shape(t, link.pulse, link.rolloff))


def sinc_interpolator() -> Interpolator:
    """Delays samples. It is flat over the middle 80% of their band."""
    return _interpolator(lambda t: np.sinc(t) * np.i0(6 * np.sqrt(1 - (t / REACH) ** 2)) / np.i0(6))
