"""A quick look for the link's users in a stretch of samples, under one hypothesis."""

import math
from typing import NamedTuple

import numpy as np

from ..link import Link
from ..sync.cancelling.frames import FrameGrid
from ..sync.cancelling.residual import Residual
from ..sync.front_end.matched_filter import MatchedFilter
from ..sync.front_end.samples import Samples, rates

_CERTAIN_NATS = 6.0
_FREE_RUNNING_NATS = 30.0  # For a user whom that search finds, and each nat of its SNR.
_FREE_RUNNING_FALSE_ALARMS = 1e-6
_CLEAN_SHARE = 0.9  # Beyond this, a better match says nothing about a hypothesis.
_LEAD_FRAMES = 4
_MOST_SYMBOLS = 128


class Sighting(NamedTuple):
    user: int
    sample: float
    offset_hz: float
    nats: float  # -ln of the chance that noise or data would have looked so.


def searched_hz(link: Link, rate: float) -> float:
    """How far the link's receivers search for a carrier."""
    usual = 0.01 * rates(link, rate)[0] / link.chips
    return usual if link.max_offset_hz is None else link.max_offset_hz


def evidence(sightings: list[Sighting]) -> float:
    return sum(sighting.nats for sighting in sightings)


def sight(
    samples: Samples,
    rate: float,
    link: Link,
    *,
    max_offset_hz: float | None = None,
    symbols: int = _MOST_SYMBOLS,
) -> list[Sighting]:
    """The trainings, or else the free-running codes, that are plainly in the (n, J) samples."""
    chip_rate, per_chip = rates(link, rate)
    symbol_rate = chip_rate / link.chips
    max_offset = (max_offset_hz or searched_hz(link, rate)) / symbol_rate
    source = MatchedFilter(samples.shape[1], per_chip, link.pulse, link.rolloff)
    source.append(samples)
    look = _trainings if len(link.training) else _codes
    return [
        Sighting(user, chip * per_chip, offset * symbol_rate, nats)
        for user, chip, offset, nats in look(source, link, max_offset, symbols)
    ]


_Found = list[tuple[int, float, float, float]]


def _trainings(source: MatchedFilter, link: Link, max_offset: float, symbols: int) -> _Found:
    from ..sync.unslotted.search import Search

    grid, search = (
        FrameGrid(link, source.per_chip),
        Search(link, source.antennas, max_offset, symbols),
    )
    frames = math.floor(source.end / grid.hop) + _LEAD_FRAMES
    starts = range(-grid.hop // 8, math.floor(source.end) - search.length)
    if len(starts) <= 0:
        return []
    residual = Residual(grid, source.antennas, -_LEAD_FRAMES, frames + 2 * _LEAD_FRAMES)
    residual.read(source, frames)
    residual.refit_weights()
    # A strong user's own data matches by chance as often as if it had one path on one antenna.
    freedom = (search.symbols - 1) * link.bits_per_symbol / 2
    trials = math.log(len(starts) * link.users * (1 + 2 * max_offset * search.symbols))
    candidates = search.candidates(residual, starts, [[]] * link.users, 0)
    scored = [(c, -freedom * math.log1p(-min(c.share, _CLEAN_SHARE)) - trials) for c in candidates]
    return [(c.user, c.start, c.offset, nats) for c, nats in scored if nats > _CERTAIN_NATS]


def _codes(source: MatchedFilter, link: Link, max_offset: float, _: int) -> _Found:
    from ..sync.free_running.acquisition import acquire, fewest_symbols, symbols_wanted

    chips = min(math.floor(source.end), link.chips * symbols_wanted(link, is_deep=False))
    if chips < link.chips * fewest_symbols(link):
        return []
    wanted = dict.fromkeys(range(link.users), (-max_offset, max_offset))
    stream = np.array(source.chips(0, 2 * chips, 0.5))
    fits = acquire(stream, link, wanted, {}, _FREE_RUNNING_FALSE_ALARMS)
    return [
        (user, fit.delay / 2, fit.offset, _FREE_RUNNING_NATS * max(1, math.log1p(fit.excess)))
        for user, fit in fits.items()
    ]
