"""The cheap test of a candidate on its pilots, which the search has not seen."""

import math

import numpy as np

from ... import _sync  # type: ignore[attr-defined]
from ..cancelling.frames import Cells
from ..cancelling.residual import Residual
from ..front_end.mixing import turn_back
from ..front_end.samples import power
from .search import Candidate, Search, despreading_taps
from .symbols import SymbolModel

LEAST_PILOTS = 24  # Fewer cannot confirm a weak packet.
OFFSET_ERROR = 0.6  # The most cycles over the searched symbols that a candidate's carrier is off.

_PLAIN_PEAK = 2  # Times the search's threshold. False peaks are hardly ever so high.
_MOST_PILOTS = 64  # More would lose to fading.
_OFFSETS_PER_LOBE = 3
_FALSE_SHARE = 0.05  # Of the false candidates, about this many pass.


class PilotTest:
    """Most candidates are noise or other packets' data, and each would cost a channel fit.

    The training gives a channel h over a few delays and all antennas. With z_i a despread pilot
    stripped of its symbol, the statistic is |sum of h^H z_i exp(-2 pi j f i)|^2 over the sum of
    |h^H z_i|^2, at the best offset f.
    """

    def __init__(self, model: SymbolModel, search: Search) -> None:
        self._model, self._search = model, search
        self._index = np.flatnonzero(model.is_known)[: search.symbols + _MOST_PILOTS]
        pilots = self._index[search.symbols :]
        lobes = 1 + 2 * OFFSET_ERROR * (self._index[-1] - search.symbols) / search.symbols
        offsets = np.linspace(-1, 1, math.ceil(_OFFSETS_PER_LOBE * max(lobes, 1)) | 1)
        self._turns = turn_back(np.outer(offsets * OFFSET_ERROR / search.symbols, pilots))
        self._threshold = math.log(len(offsets) / _FALSE_SHARE)

    def passed(
        self, residual: Residual, candidates: list[Candidate], delay: float
    ) -> list[Candidate]:
        """The candidates that are plain, or that their pilots bear out or are too few to judge."""
        plain = _PLAIN_PEAK * self._search.threshold
        doubtful = [each for each in candidates if each.share < plain]
        if not doubtful or self._turns.shape[1] < LEAST_PILOTS:
            return candidates
        return [each for each in candidates if each.share >= plain] + self._confirmed(
            residual, doubtful, delay
        )

    def _confirmed(
        self, residual: Residual, candidates: list[Candidate], delay: float
    ) -> list[Candidate]:
        hop, starts = residual.grid.hop, [candidate.start for candidate in candidates]
        length = (self._index[-1] + 1) * self._model.link.chips + self._search.window
        frames = range(min(starts) // hop - 2, (max(starts) + length) // hop + 2)
        chips = np.ascontiguousarray(residual.weighted_chips(frames, delay).T)
        origin = frames.start * hop + self._search.window // 2
        return [each for each in candidates if self._passes(each, chips[each.start - origin :])]

    def _passes(self, candidate: Candidate, chips: Cells) -> bool:
        link, index, searched = self._model.link, self._index, self._search.symbols
        user, offset, symbols = candidate.user, candidate.offset, index[-1] + 1
        taps = np.broadcast_to(despreading_taps(link, user, symbols, offset), (symbols, link.chips))
        despread = _sync.despread_symbols(chips, taps, 1, self._search.window)[index]
        weights = self._model.known[user, index].conj() * turn_back(offset * index)
        stripped = despread.reshape(len(index), -1).astype(complex) * weights[:, None]
        pilots = stripped[searched:] @ stripped[:searched].sum(axis=0).conj()
        if np.count_nonzero(pilots) < LEAST_PILOTS:
            return True
        return bool(power(self._turns @ pilots).max() > self._threshold * power(pilots).sum())
