"""Removing a jammer before anything is known about it."""

import numpy as np
from numpy.typing import NDArray

from ... import _sync  # type: ignore[attr-defined]
from .matched_filter import MatchedFilter, Planes


class Whitener:
    """Gives chips that are white across time and antennas, at unit power.

    Each short block gets its own vector autoregressive fit, w[n] = sum_m W_m y[n-m], so a jammer
    may sweep, hop or move. Each few chips are then scaled to one level, which tames pulses.
    """

    def __init__(self, source: MatchedFilter) -> None:
        self.source = source
        antennas = source.antennas
        # An array nulls a jammer in space; one antenna needs a long filter and short blocks.
        self.order = min(12, max(1, 24 // antennas))
        self._block = min(72, 32 + 8 * antennas) * antennas * self.order
        self.fewest_chips = self._block // 4  # A fit on fewer would cancel the signal as well.
        self._level_group = max(16, 64 // antennas)

    def _fit(self, planes: Planes) -> NDArray[np.complex64]:
        blocks = max(1, round(planes.shape[2] / self._block))
        return _sync.fit_whiteners(planes, self.order, blocks)

    def _with_history(self, first: float, count: int, step: float) -> Planes:
        count = max(count, self.fewest_chips) + self.order
        return self.source.planes(first - self.order * step, count, step)

    def read(self, first: float, count: int) -> Planes:
        """(J, 2, count) white chips from the time `first`."""
        planes = self._with_history(first, count, 1)
        white = _sync.whiten(planes, self._fit(planes))
        _sync.level(white, self._level_group)
        return white[..., :count]

    def read_halves(
        self, first: float, count: int, step: float = 1
    ) -> tuple[list[Planes], NDArray[np.complex64]]:
        """White chips from `first` and from half a chip later, and the mean of the W_m."""
        halves = [self._with_history(first + late, count, step) for late in (0, 0.5)]
        filters = self._fit(halves[0])
        white = np.concatenate([_sync.whiten(half, filters) for half in halves])
        # Both get one gain, since their difference in power shows the best sampling phase.
        _sync.level(white, self._level_group)
        mean_filter = filters.mean(axis=0).swapaxes(0, 1)
        return list(white.reshape(2, self.source.antennas, 2, -1)[..., :count]), mean_filter

    def relative_power(self, first: float, count: int, step: float, learn: int) -> NDArray:
        """(count,) each chip's power, through one filter that whitens the first `learn` chips."""
        planes = self._with_history(first, count, step)
        filters = _sync.fit_whiteners(planes[..., : max(learn, self.fewest_chips)], self.order, 1)
        white = _sync.whiten(planes, filters)[..., :count]
        return np.einsum("jpn,jpn->n", white, white) / len(white)
