"""A packet's carrier, from its outputs with the symbols stripped off.

`stripped[i]` is w[i] exp(2 pi j phase[i]) plus noise of variance w[i]. Phases are in cycles.
"""

import numpy as np
from scipy import fft

from ..cancelling.frames import Cells, Reals
from ..front_end.samples import power
from ..search.grid import vertex


def search_line(stripped: Cells, max_offset: float) -> Reals:
    """The straight phase that fits best, with a slope of at most `max_offset` cycles a symbol."""
    size, index = fft.next_fast_len(4 * len(stripped)), np.arange(len(stripped))
    powers = power(fft.fft(stripped, size))
    reach = int(max_offset * size)
    best = int(powers[np.arange(-reach, reach + 1)].argmax()) - reach
    line = (best + vertex(*powers[[best - 1, best, best + 1]])) / size * index
    return line + np.angle(stripped @ np.exp(-2j * np.pi * line)) / (2 * np.pi)


def refine_line(stripped: Cells, weights: Reals) -> Reals:
    """The same for a phase that is already small, by least squares. It has no mean."""
    index = np.arange(len(stripped))
    centred = index - weights @ index / max(weights.sum(), 1e-30)
    slope = stripped.imag @ centred / (weights @ centred**2 + len(index) ** 2)
    return np.asarray(slope * centred / (2 * np.pi))
