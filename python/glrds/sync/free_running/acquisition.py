"""Decide which codes are present, strongest first, cancelling each as it is found."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...link import Link
from ...parallel import in_parallel
from .search import Peak, Search
from .signal_fit import SignalFit

Offsets = tuple[float, float]  # The lowest and the highest, in cycles a symbol.

# Strong users are found in a short look. Only the codes still missing pay for a longer one.
_LOOKS = (8, 32, 128)
_LONG_CODE_LOOKS = (32, 512)  # Such a code's other delays hold no clutter to limit the gain.
_LONG_CODE_SYMBOLS = 16
_MOST_CHIPS = 1 << 20
# The worst cross-correlation between codes of N chips has about this much power, over N.
_CROSS_CORRELATION = 16
_SHORT_CODE = 256
_STEADY_SYMBOLS = 16  # A carrier is known once the look holds this many symbols' worth of it.


class Known(NamedTuple):
    """A user who is known to be there."""

    offset: float
    strength: float


def _looks(link: Link) -> tuple[int, ...]:
    return _LONG_CODE_LOOKS if link.code_symbols >= _LONG_CODE_SYMBOLS else _LOOKS


def fewest_symbols(link: Link) -> int:
    return _LOOKS[0] + link.code_symbols


def symbols_wanted(link: Link, is_deep: bool = True) -> int:
    """How many symbols the stream given to `acquire` should span, if the capture has them."""
    look = _looks(link)[-1 if is_deep else -2]
    return max(min(look, _MOST_CHIPS // link.chips), _LOOKS[0]) + link.code_symbols


def acquire(
    stream: np.ndarray,
    link: Link,
    wanted: dict[int, Offsets],
    known: dict[int, Known],
    false_alarm_rate: float,
) -> dict[int, SignalFit]:
    """The `wanted` and `known` users in `stream`: (n, J) at two samples a chip, matched filtered.

    The `known` users are cancelled first. `false_alarm_rate` is the chance allowed that a given
    absent code is reported.
    """
    available = len(stream) // (2 * link.chips) - link.code_symbols
    looks = sorted({min(look, available) for look in _looks(link)})
    # Unit power keeps fourth powers within single precision at any input gain.
    unit = float(abs(stream[::7]).mean()) or 1.0
    stream /= unit
    known = {user: Known(offset, strength / unit**2) for user, (offset, strength) in known.items()}
    for symbols in looks:
        look = _Look(stream, link, symbols, wanted, false_alarm_rate / len(looks))
        look.cancel_known(known)
        look.find_more()
        known = {user: Known(fit.offset, fit.strength) for user, fit in look.fits.items()}
        fits = [look.fits.get(user) for user in wanted]
        if all(fit and fit.coherence * symbols > _STEADY_SYMBOLS for fit in fits):
            break
    look.refit()
    for fit in look.fits.values():
        fit.strength *= unit**2
    return dict(sorted(look.fits.items()))


class _Look:
    """A stretch of the stream, less the users that have been found in it."""

    def __init__(
        self, stream: np.ndarray, link: Link, symbols: int, wanted: dict[int, Offsets], rate: float
    ) -> None:
        self._residual = stream[: 2 * link.chips * (symbols + link.code_symbols)].copy()
        self._link = link
        self._symbols = symbols
        self._wanted = wanted
        self._rate = rate
        self._leakage = min(1, _CROSS_CORRELATION / link.chips)
        self._peaks: dict[int, Peak] = {}
        self.fits: dict[int, SignalFit] = {}

    def cancel_known(self, known: dict[int, Known]) -> None:
        """Locate again the users of a shorter look, whose drift it could not tell."""
        search = None
        leaked = self._leakage * max((fit.strength for fit in known.values()), default=0)
        for user, fit in sorted(known.items(), key=lambda item: -item[1].strength):
            if search is None or leaked > fit.strength / 4:
                search = self._search()
            self._cancel(user, self._peak(search, user, (fit.offset, fit.offset)))

    def find_more(self) -> None:
        """Users of short codes clutter each other's searches, so they are cancelled on trial."""
        allows_trials = self._link.codes.shape[1] < _SHORT_CODE and self._symbols > _LOOKS[0]
        on_trial: list[int] = []
        while pending := [user for user in self._wanted if user not in self.fits]:
            search = self._search()
            peaks = dict(zip(pending, in_parallel(partial(self._peak, search), pending)))
            loud = [user for user in pending if peaks[user].strength > peaks[user].noise_limit]
            loud.sort(key=lambda user: -peaks[user].strength)
            chosen = [user for user in loud if peaks[user].strength > peaks[user].clutter_limit]
            if allows_trials and (on_trial or not chosen):
                chosen = chosen or loud[:1]
                on_trial += chosen
            for user in chosen:
                self._cancel(user, peaks[user])
            if not any(
                self._leakage * peaks[u].strength > peaks[u].noise_limit / 4 for u in chosen
            ):
                break
        if on_trial:
            self._judge(on_trial)

    def _judge(self, on_trial: list[int]) -> None:
        self.refit()
        search = self._search()
        fits = {user: self.fits.pop(user) for user in on_trial}
        for fit in fits.values():
            fit.add_to(self._residual, 1)
        for user, fit in fits.items():
            is_clear = fit.strength > self._peak(search, user).clutter_limit
            if is_clear and fit.explains_its_symbols(self._residual):
                self.fits[user] = fit
                fit.add_to(self._residual, -1)

    def refit(self) -> None:
        """Fit each user again with all the others cancelled."""
        for user in list(self.fits) if len(self.fits) > 1 else []:
            self.fits[user].add_to(self._residual, 1)
            self._cancel(user, self._peaks[user])

    def _search(self) -> Search:
        return Search(self._residual, self._link, self._symbols)

    def _peak(self, search: Search, user: int, offsets: Offsets | None = None) -> Peak:
        offsets = offsets or self._wanted[user]
        return search.peak(self._link.codes[user], offsets, self._rate, self._link.channel_chips)

    def _cancel(self, user: int, peak: Peak) -> None:
        self._peaks[user] = peak
        offsets = self._wanted.get(user, (peak.offset - 0.5, peak.offset + 0.5))
        self.fits[user] = SignalFit(self._residual, self._link, user, peak, offsets)
        self.fits[user].add_to(self._residual, -1)
