"""One draw of a scenario, given to every receiver and scored."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channel import Draw, Scenario, simulate
from ..errors import ignoring_warnings
from ..measure import Score, mmse_bound
from ..receivers import make_receiver
from ..receivers.genie import genie_aided_glrds
from .custom import describe_failure
from .entrants import Entrant

Span = tuple[int, int]

_CURVE_POINTS = 40
_BOUND_SAMPLES_PER_WINDOW = 24
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Job:
    """A scenario with all that runs on its draws. Keys are those of the store."""

    scenario: Scenario
    windows: tuple[Span, ...]
    bound_key: str
    entrants: dict[str, Entrant]

    @property
    def symbols(self) -> int:
        return max(stop for _, stop in self.windows)

    @property
    def spans(self) -> list[Span]:
        """The windows, then the steps of the learning curve: short at first, where it is steep."""
        edges = np.unique(np.rint(self.symbols * np.linspace(0, 1, _CURVE_POINTS + 1) ** 2))
        starts = edges.astype(int).tolist()
        return [*self.windows, *zip(starts, starts[1:], strict=False)]


class Trial(NamedTuple):
    job: int
    seed: int
    keys: tuple[str, ...]


class Outcome(NamedTuple):
    """Each of `figures` is (spans, 3) little-endian doubles: squared error, bit errors, symbols."""

    seed: int
    figures: dict[str, bytes]


def run_trial(job: Job, trial: Trial) -> Outcome:
    figures = {}
    # Among many random draws some user is always unheard, and the figures count that already.
    with ignoring_warnings():
        draw = simulate(job.scenario, trial.seed, symbols=job.symbols)
        for key in trial.keys:
            if key == job.bound_key:
                sums = _bound_sums(draw, job, trial.seed)
            else:
                sums = _receiver_sums(draw, job, _detect(job.entrants[key], draw, trial.seed))
            figures[key] = sums.astype("<f8").tobytes()
    return Outcome(trial.seed, figures)


def _detect(entrant: Entrant, draw: Draw, seed: int) -> NDArray[np.complex64]:
    link, antennas, settings = draw.link, draw.chips.shape[1], entrant.settings
    try:
        if entrant.is_genie_aided:
            return genie_aided_glrds(link, antennas, draw.snapshots, draw.sent, **settings)
        return make_receiver(entrant.receiver, link, antennas, **settings).process(draw.snapshots)
    except (Exception, SystemExit) as error:
        cause = describe_failure(error)
        raise RuntimeError(f"{entrant.label} failed on seed {seed}: {cause}") from error


def _receiver_sums(draw: Draw, job: Job, soft: NDArray[np.complex64]) -> NDArray[Any]:
    curve = Score(draw.link, curve_symbols=job.symbols).add(soft, draw.sent).learning_curve
    by_symbol = np.zeros((job.symbols, 3))
    by_symbol[: len(curve.symbols)] = np.c_[curve.squared_error, curve.errors, curve.symbols]
    index = np.arange(job.symbols)
    is_pilot = ~draw.link.is_data(index) & (index >= len(draw.link.training))
    by_symbol[is_pilot] = 0
    return np.array([by_symbol[start:stop].sum(axis=0) for start, stop in job.spans])


def _bound_sums(draw: Draw, job: Job, seed: int) -> NDArray[Any]:
    """The bound at a few symbols of each span, which move from seed to seed so that they cannot
    lock to a periodic jammer. Its bit errors take the residual interference as Gaussian."""
    from scipy.special import erfc

    phase = (0.5 + seed % 100_003 * _GOLDEN) % 1
    samples = []
    for place, (start, stop) in enumerate(job.spans):
        count = min(stop - start, _BOUND_SAMPLES_PER_WINDOW if place < len(job.windows) else 1)
        samples.append(start + ((np.arange(count) + phase) * (stop - start) / count).astype(int))
    mse = mmse_bound(draw, np.concatenate(samples))
    bits = draw.link.bits_per_symbol
    sinr = 1 / np.clip(mse, 1e-300, 1) - 1
    errors = bits * erfc(np.sqrt(sinr / bits)) / 2
    by_symbol = np.nansum([mse, errors, np.isfinite(mse)], axis=2).T
    return np.add.reduceat(by_symbol, np.cumsum([0, *map(len, samples[:-1])]))
