"""The search of the residual for each user's training, over delay and carrier offset."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ... import _cancelling  # type: ignore[attr-defined]
from ...link import Link
from ...parallel import in_parallel
from ..cancelling.residual import Residual
from ..front_end.matched_filter import Planes
from ..front_end.mixing import turn_back
from ..search.grid import spaced

_MOST_SYMBOLS = 128  # More of the training would cost time and lose to fading.
_POOLED_CHIPS = 3
_COARSE_SPACING = 0.6  # Cycles a symbol between despreaders. It loses at most 1.3 dB.
_GROUP_TURN = 0.25  # Cycles that the carrier may turn within one plain sum.
# In noise, for each user and packet length, if adjacent delays were independent. Under a short code
# they are not, and some twenty times as many pass.
_FALSE_CANDIDATES = 0.05
_MOST_CANDIDATES = 3  # For each user and packet length.


class Candidate(NamedTuple):
    share: float  # Of the despread power, that the training explains.
    user: int
    start: int  # Chips.
    offset: float  # Cycles a symbol.


class Search:
    """Correlates against the power at the same delays, so a strong packet's data makes few peaks.

    `max_offset` is in cycles a symbol. The search reads `symbols` symbols of a packet, at `window`
    adjacent delays, which is `length` chips. A candidate's share is above `threshold`.
    """

    def __init__(
        self, link: Link, antennas: int, max_offset: float, most_symbols: int = _MOST_SYMBOLS
    ) -> None:
        self._link = link
        training = link.training[:most_symbols].T
        self._weights = np.ascontiguousarray(training.conj() / abs(training).max(), np.complex64)
        self.symbols = symbols = training.shape[1]
        self.window = min(_POOLED_CHIPS, link.channel_chips + 1)
        self.length = symbols * link.chips + self.window
        self._packet_chips = (link.packet_symbols or _MOST_SYMBOLS) * link.chips

        self._coarse = spaced(max_offset, _COARSE_SPACING)
        fine = max_offset / len(self._coarse)
        self._group = max(1, min(symbols, int(_GROUP_TURN / max(fine, 1e-9))))
        self._size = 1 << math.ceil(math.log2(1.5 * math.ceil(symbols / self._group)))
        self._last_bin = round(fine * self._size * self._group)

        cells = antennas * self.window
        trials = self._packet_chips * (1 + 2 * max_offset * symbols)
        chance = _FALSE_CANDIDATES / trials
        self.threshold = 1 - special.betaincinv(cells * max(symbols - 1, 0.5), cells, chance)

    def candidates(
        self, residual: Residual, starts: range, busy: list[list[range]], delay: float
    ) -> list[Candidate]:
        """Peaks among these start chips, leaving out each user's `busy` ones."""
        planes, origin = self._planes(residual, starts, delay)

        def of_user(user: int) -> list[Candidate]:
            idle = _without(starts, busy[user])
            return [peak for each in idle for peak in self._peaks(planes, origin, user, each)]

        return list(chain.from_iterable(in_parallel(of_user, range(self._link.users))))

    def is_still_there(self, residual: Residual, candidate: Candidate, delay: float) -> bool:
        """Most false peaks come from the data of other packets, and go when those are cancelled."""
        first = candidate.start - self.window // 2
        planes, origin = self._planes(residual, range(first, first + 1), delay)
        shares, _ = self._correlate(planes, first - origin, 1, candidate.user)
        return bool(shares[0] > self.threshold)

    def _planes(self, residual: Residual, starts: range, delay: float) -> tuple[Planes, int]:
        """The weighted chips that these starts need, and the number of the first."""
        hop = residual.grid.hop
        frames = range(starts.start // hop - 2, (starts.stop + self.length) // hop + 2)
        chips = residual.weighted_chips(frames, delay)
        planes = np.stack([chips.real, chips.imag], axis=1)
        planes /= max(abs(planes).max(), np.finfo(np.float32).tiny)
        return planes, frames.start * hop

    def _peaks(self, planes: Planes, origin: int, user: int, starts: range) -> Iterator[Candidate]:
        shares, offsets = self._correlate(planes, starts.start - origin, len(starts), user)
        for _ in range(math.ceil(_MOST_CANDIDATES * len(starts) / self._packet_chips)):
            best = int(shares.argmax())
            if not shares[best] > self.threshold:
                return
            start = starts.start + best + self.window // 2
            yield Candidate(float(shares[best]), user, start, float(offsets[best]))
            shares[max(0, best - self.length) : best + self.length] = 0

    def _correlate(
        self, planes: Planes, first: int, count: int, user: int
    ) -> tuple[NDArray, NDArray]:
        settings = self._weights[user], self._group, self._size, self._last_bin, self.window
        best_shares, best_offsets = np.zeros(count, np.float32), np.zeros(count, np.float32)
        for coarse in self._coarse:
            taps = despreading_taps(self._link, user, self.symbols, coarse)
            weights = settings[0] * turn_back(coarse * np.arange(self.symbols))
            shares, bins = _cancelling.search_training(
                planes, first, count, taps, weights, *settings[1:]
            )
            better = shares > best_shares
            np.copyto(best_offsets, coarse + bins / (self._size * self._group), where=better)
            np.maximum(best_shares, shares, out=best_shares)
        return best_shares, best_offsets


def despreading_taps(link: Link, user: int, symbols: int, offset: float) -> NDArray[np.complex64]:
    """(1, N), or (symbols, N) under long codes. They also undo the turn within a symbol."""
    code = link.symbol_codes(range(symbols if link.code_symbols > 1 else 1), user)
    turns = turn_back(offset * np.arange(link.chips) / link.chips)
    return np.asarray(code.conj() * turns, np.complex64)


def _without(whole: range, parts: list[range]) -> Iterator[range]:
    first = whole.start
    for part in sorted(parts, key=lambda part: part.start):
        if before := range(first, min(part.start, whole.stop)):
            yield before
        first = max(first, part.stop)
    if rest := range(first, whole.stop):
        yield rest
