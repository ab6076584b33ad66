"""Mistakes in the flags or the link. Each is tested by looking for the users as if it were made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..link import Link
from ..sync.front_end.samples import Samples, rates
from .drift import common_drift_ppm, rate_without_drift
from .sightings import Sighting, evidence, searched_hz, sight

_BETTER, _BETTER_BY_NATS = 1.5, 20.0  # What a hypothesis must add to the evidence.
_WIDER_CYCLES = (0.5, 3)  # A symbol. The wider search takes long, and only a few users get it.
_FEW_USERS, _FEW_FREE_RUNNING_USERS = 16, 3
_RATE_RESOLUTION = 3e-4
_RATE_STEPS = 8e-4 * np.r_[-16:0, 1:17]
_FINE_RATE_STEPS = 1e-4 * np.arange(-6, 7)
_USUAL_RATES = 1e6 * np.array([1, 1.024, 1.92, 2, 2.048, 2.4, 2.5, 2.56, 3.2, 4, 4.092, 5, 8, 10])
_QUICK_SYMBOLS = 64


@dataclass
class Suspects:
    """Each method gives the cause with its cure, or "" if that is not it."""

    samples: Samples
    rate: float
    link: Link

    @cached_property
    def as_given(self) -> list[Sighting]:
        return sight(self.samples, self.rate, self.link)

    def is_better(self, sightings: list[Sighting], given: list[Sighting] | None = None) -> bool:
        given = self.as_given if given is None else given
        return evidence(sightings) > _BETTER * evidence(given) + _BETTER_BY_NATS

    def mirrored(self, is_inverted: bool) -> str:
        if not self.is_better(sight(self.samples.conj(), self.rate, self.link)):
            return ""
        cure = "leave out" if is_inverted else "give"
        return f"the spectrum is mirrored, as when I and Q are swapped; {cure} --invert"

    def carrier_too_far(self) -> str:
        limit, symbol_rate = searched_hz(self.link, self.rate), self._symbol_rate
        reaches = [
            cycles * symbol_rate for cycles in _WIDER_CYCLES[: 1 + (self.link.users <= _FEW_USERS)]
        ]
        for reach in sorted({max(reach, 4 * limit) for reach in reaches}):
            reach = min(reach, symbol_rate * self.link.chips / 4)
            found = sight(self.samples, self.rate, self.link, max_offset_hz=reach)
            beyond = [each for each in found if abs(each.offset_hz) > 1.05 * limit]
            users = {each.user for each in beyond}
            if self.is_better(beyond, [each for each in self.as_given if each.user in users]):
                furthest = max((each.offset_hz for each in beyond), key=abs)
                return (
                    f"a carrier is about {furthest:+.0f} Hz off, and the link searches only "
                    f"{limit:.0f} Hz; set its max_offset_hz to {_rounded_up(1.2 * abs(furthest))}, "
                    "or tune closer"
                )
        return ""

    def wrong_rate(self) -> str:
        most = _FEW_USERS if len(self.link.training) else _FEW_FREE_RUNNING_USERS
        seen = sorted(self.as_given, key=lambda each: -each.nats)
        users = list(dict.fromkeys([*(each.user for each in seen), *range(self.link.users)]))[:most]
        link = self.link.replace(
            chip_rate=rates(self.link, self.rate)[0],
            codes=self.link.codes[users],
            training=self.link.training[:, users] if len(self.link.training) else None,
        )
        nearby = self.rate * (1 + _RATE_STEPS)
        tried = dict(self._at_rates(link, [*nearby, *_USUAL_RATES], _QUICK_SYMBOLS))
        best = max(tried, key=lambda rate: evidence(tried[rate]), default=self.rate)
        if not tried.get(best):
            return ""
        around = best * (1 + _FINE_RATE_STEPS) if best in nearby else [best]
        best, found = max(self._at_rates(link, around, 128), key=lambda pair: evidence(pair[1]))
        given = [each for each in self.as_given if each.user in users]
        return self._true_rate_is(best) if self.is_better(found, given) else ""

    def clocks_all_off(self, clocks_ppm: Sequence[float]) -> str:
        drift_ppm = common_drift_ppm(clocks_ppm)
        rate = drift_ppm and rate_without_drift(self.samples, self.rate, self.link, drift_ppm)
        return self._true_rate_is(rate) if rate else ""

    def _true_rate_is(self, rate: float) -> str:
        usual = _USUAL_RATES[abs(_USUAL_RATES / rate - 1) < _RATE_RESOLUTION]
        rate = next((each for each in usual if each != self.rate), float(f"{rate:.5g}"))
        return (
            f"the sample rate is about {rate:.10g}, and not {self.rate:.10g}; give --rate, or "
            "check the link's chip_rate. Radios round their rates"
        )

    def users_start_apart(self) -> str:
        if self.link.access != "slotted" or not len(self.link.training):
            return ""
        seen, per_chip = self.as_given, rates(self.link, self.rate)[1]
        near = 2 * self.link.channel_chips * per_chip
        packet = (self.link.packet_symbols or np.inf) * self.link.chips * per_chip
        gaps = [abs(a.sample - b.sample) for a in seen for b in seen if a.user < b.user]
        overlapping = [gap for gap in gaps if gap < packet - near]
        if sum(gap > near for gap in overlapping) <= len(overlapping) / 2:
            return ""
        return (
            "the users start their packets apart, as separate radios do; "
            'set access = "unslotted" in the link'
        )

    @property
    def _symbol_rate(self) -> float:
        return rates(self.link, self.rate)[0] / self.link.chips

    def _at_rates(
        self, link: Link, trials: list[float] | np.ndarray, symbols: int
    ) -> Iterator[tuple[float, list[Sighting]]]:
        for rate in trials:
            if rate >= (link.chip_rate or 0) and rate != self.rate:
                yield float(rate), sight(self.samples, rate, link, symbols=symbols)


def _rounded_up(value: float) -> int:
    """To two significant digits."""
    unit = 10 ** max(0, int(np.log10(value)) - 1)
    return int(np.ceil(value / unit) * unit)
