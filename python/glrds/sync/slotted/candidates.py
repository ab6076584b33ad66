"""The cheap search that runs on every chip and proposes where packets may start."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...limits import check_memory
from ..front_end.mixing import turn_back
from ..front_end.whitening import Whitener
from ..search.despreading import training_power
from ..search.grid import spaced
from .preamble import Preamble

_FRAME_CHIPS = 8192
_DEVIATIONS = 4.5  # Noise passes this some ten times in a million chips.
_SIDELOBE = 0.6


class Candidate(NamedTuple):
    time: int
    strength: float

    def overshadows(self, other: "Candidate") -> bool:
        """Whether `other`, which lies within this one's training, is only a sidelobe of it."""
        return other.strength < _SIDELOBE * self.strength


class Search:
    """Correlates with the first few training symbols, which need few frequency bins.

    The metric at time n adds up, over users, the largest over offsets of the correlation's power
    on all antennas at lags n ... n+L-1. Its peaks only decide what is worth a proper test.
    """

    def __init__(self, preamble: Preamble, whitener: Whitener) -> None:
        self._preamble = preamble
        self._whitener = whitener
        antennas = whitener.source.antennas
        # More users and antennas give more evidence from each symbol.
        wanted = min(64, max(16, 640 // (preamble.users * antennas)))
        self.symbols = min(wanted, preamble.symbols, max(8, _FRAME_CHIPS // preamble.chips))
        self.length = self.symbols * preamble.chips + preamble.window
        self.frame = max(_FRAME_CHIPS, 2 * self.length)

        fine = spaced(preamble.fine_range, 0.75 / self.symbols)
        code_bytes = 16 * len(preamble.carriers) * preamble.link.codes.size
        rows = 16 * antennas + 3 * preamble.users + 6 * len(fine)
        check_memory("the search for packets", code_bytes + 8 * rows * self.frame)
        self._codes = [
            preamble.training_taps(carrier)[:, : self.symbols] for carrier in preamble.carriers
        ]
        known = preamble.training[:, None, : self.symbols].conj()
        self._trainings = [
            known * turn_back(np.outer(carrier + fine, np.arange(self.symbols)))
            for carrier in preamble.carriers
        ]

    def _metric(self, first: int, count: int) -> NDArray[np.float32]:
        preamble = self._preamble
        white = self._whitener.read(first, count + self.length - 2)
        each_carrier = (
            training_power(white, codes, trainings, preamble.window)
            for codes, trainings in zip(self._codes, self._trainings)
        )
        return reduce(np.maximum, each_carrier).sum(axis=0)

    def candidates(self, first: int, count: int) -> list[Candidate]:
        """The peaks among `count` times from `first`, at most `frame`, in order of time."""
        metric = self._metric(first, count)
        spread = np.sort(metric[::7])
        spread = spread[spread > 0]  # Digital silence says nothing about the noise.
        if not len(spread):
            return []
        low, median = spread[len(spread) // 6], spread[len(spread) // 2]
        # The lower side gives the deviation, as packets only add to the upper one.
        times = np.flatnonzero(metric > median + _DEVIATIONS * 1.1 * (median - low))
        strengths = metric[times] - median
        peaks = []
        while len(times):
            top = strengths.argmax()
            peaks.append(Candidate(first + int(times[top]), float(strengths[top])))
            distance = abs(times - times[top])
            sidelobe = (distance < self._preamble.length) & (strengths < _SIDELOBE * strengths[top])
            keep = (distance > self._preamble.window) & ~sidelobe
            times, strengths = times[keep], strengths[keep]
        return sorted(peaks)
