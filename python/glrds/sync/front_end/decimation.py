"""Dropping to a lower sample rate, so that later stages do less work."""

import math

import numpy as np

from .matched_filter import Resampler
from .samples import Samples

_TAPS_PER_OUTPUT = 28
_CUTOFF = 0.42  # Cycles an output sample. The band is flat to 0.34, and gone from 0.5 on.
_KAISER_BETA = 7  # Aliases are 70 dB down, so that no jammer comes out as two.


class Decimator:
    """Output m is the low-passed input at sample m `factor`. A factor of 1 changes nothing."""

    def __init__(self, antennas: int, factor: int) -> None:
        self.factor, half = factor, _TAPS_PER_OUTPUT * factor // 2
        times = np.arange(1 - half, half + 1)
        taps = np.sinc(2 * _CUTOFF * times / factor) * np.kaiser(2 * half + 1, _KAISER_BETA)[1:]
        table = np.array([taps, np.roll(taps, 1)], np.float32) / np.float32(taps.sum())
        self._source, self._given = Resampler(antennas, factor, table), 0

    def feed(self, samples: Samples, *, is_last: bool = False) -> Samples:
        if self.factor == 1:
            return samples
        source, first = self._source, self._given
        source.append(samples)
        self._given = max(first, math.ceil(source.end - (0 if is_last else source.reach)))
        outputs = source.chips(first, self._given - first)
        source.forget_before(self._given)
        return outputs
