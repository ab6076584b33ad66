"""Carrier estimates from despread symbols whose values are unknown."""

import numpy as np

from ..front_end.samples import power
from ..search.grid import vertex


def strip_data(symbols: np.ndarray, order: int) -> np.ndarray:
    """Multiply each phase by the constellation's order, and weigh each symbol by its power."""
    return np.asarray(power(symbols) * np.exp(1j * order * np.angle(symbols)))


def strongest_line(stripped: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """The periodogram's peak between two frequencies, in cycles per symbol, and its significance.

    The significance is about 1 per bin on noise, and the number of symbols on a clean line.
    """
    count = len(stripped)
    size = 8 << count.bit_length()
    bins = np.arange(round(low * size) - 1, round(high * size) + 2)
    levels = power(np.fft.fft(stripped, size)[bins % size])
    best = 1 + int(levels[1:-1].argmax())
    frequency = (bins[best] + vertex(*levels[best - 1 : best + 2])) / size
    return float(frequency), float(levels[best] / (power(stripped).sum() or 1))
