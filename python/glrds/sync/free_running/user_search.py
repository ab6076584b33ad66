"""One search of a stretch of samples, with a second look beneath a user who drowns the rest."""

import math
from dataclasses import dataclass

from ...link import Link
from ..front_end.samples import Samples
from .acquisition import Known, Offsets, acquire, symbols_wanted
from .matched_filter import matched_filter
from .signal_fit import SignalFit
from .user_loop import UserLoop, first_period_chip

_DROWNING_SHARE = 0.5  # Of the input's power.


@dataclass
class UserSearch:
    """`false_alarm_rate` is the chance allowed that a given absent code is found."""

    link: Link
    per_chip: float
    false_alarm_rate: float
    is_deep: bool

    def find(
        self, samples: Samples, wanted: dict[int, Offsets], known: dict[int, Known]
    ) -> dict[int, SignalFit]:
        """The `wanted` users that are in the (n, J) samples."""
        chips = self.link.chips * symbols_wanted(self.link, self.is_deep)
        samples = samples[: math.ceil((chips + self.link.chips) * self.per_chip)]
        fits = self._acquire(samples, wanted, known)
        missing = {user: offsets for user, offsets in wanted.items() if user not in fits}
        most = _DROWNING_SHARE * self.link.chips * samples.shape[1]
        loud = [user for user, fit in fits.items() if fit.excess > most]
        if missing and loud:
            samples = samples.copy()
            for user in sorted(loud, key=lambda user: -fits[user].strength):
                self._cancel(samples, user, fits[user])
            rest = {k: Known(fit.offset, fit.strength) for k, fit in fits.items() if k not in loud}
            fits |= self._acquire(samples, missing, rest)
        return {user: fits[user] for user in sorted(wanted) if user in fits}

    def _acquire(
        self, samples: Samples, wanted: dict[int, Offsets], known: dict[int, Known]
    ) -> dict[int, SignalFit]:
        link, step = self.link, self.per_chip / 2
        most = 2 * link.chips * symbols_wanted(link, self.is_deep)
        count = min(int(len(samples) / step + 1e-6), most)
        stream = matched_filter(link, self.per_chip)[0].run(samples, 0, step, count)
        return acquire(stream, link, wanted, known, self.false_alarm_rate / 2)

    def _cancel(self, samples: Samples, user: int, fit: SignalFit) -> None:
        """A loop cancels far deeper than the search. What it cannot reach is left out."""
        link = self.link.of_user(user).replace(packet_symbols=None)
        first = first_period_chip(link, fit) * self.per_chip
        loop = UserLoop(link, fit, first, self.per_chip, despread=True)
        for _ in loop.advance(samples, 0, len(samples), is_last=True, cancels=True):
            pass
        margin = link.channel_chips * self.per_chip
        samples[: math.ceil(first + margin)] = 0
        samples[max(0, math.floor(loop.position - margin)) :] = 0
