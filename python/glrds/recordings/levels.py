"""Notice clipped and non-finite samples as they stream past."""

import numpy as np

from ..errors import symptom, warn
from .dataset import Dataset

# A file scaled to fill its type touches the rail once or twice without being clipped.
_LEAST_CLIPPED = 8


class Levels:
    """Counts over the I and Q components of one file."""

    def __init__(self, dataset: Dataset) -> None:
        self._label = dataset.label
        self._rail = dataset.sample_type.rail
        self.components = 0
        self.clipped = 0
        self.not_finite = 0

    def add(self, values: np.ndarray) -> None:
        if not values.size:
            return
        self.components += values.size
        high, low = values.max(), values.min()
        # Most chunks reach each extreme once, and need no closer look.
        if max(high, -low) < self._rail and np.isfinite([high, low]).all():
            extreme = high if high >= -low else low
            if np.count_nonzero(values == extreme) == 1:
                return
        size = np.abs(values)
        peak = size.max()
        if not np.isfinite(peak):
            bad = ~np.isfinite(size)
            self.not_finite += int(np.count_nonzero(bad))
            size[bad] = 0
            peak = size.max()
        if peak >= self._rail:
            self.clipped += int(np.count_nonzero(size >= self._rail))
        else:
            self.clipped += _piled_at_peak(size, peak)

    def report(self) -> None:
        if self.clipped >= _LEAST_CLIPPED:
            share = 100 * self.clipped / self.components
            symptom(f"{self._label} shows clipping in {share:.3g}% of its values; lower the gain")
        if self.not_finite:
            warn(f"{self._label} holds {self.not_finite} NaN or infinite values")


def _piled_at_peak(size: np.ndarray, peak: float) -> int:
    """Values clipped below the type's rail, as by a 12-bit converter stored in 16 bits.

    They pile up at the peak, with few just below it. Data of two or three bits piles up too, but
    leaves the top tenth of the range otherwise empty. A transmitter's own waveform, which has no
    noise, piles up at other levels in that tenth as well.
    """
    at_peak = int(np.count_nonzero(size >= 0.999 * peak))
    if at_peak < _LEAST_CLIPPED or np.count_nonzero(size >= 0.98 * peak) > 1.5 * at_peak:
        return 0
    below = size[(size >= 0.9 * peak) & (size < 0.999 * peak)]
    if not below.size:
        return 0
    piles = np.histogram(below, 50, (0.9 * peak, peak))[0]
    return at_peak if piles.max() < 0.75 * at_peak else 0
