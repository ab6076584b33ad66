"""The filter that cancels jammers in antenna 0 with the help of the other antennas."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .blanking import WORTHWHILE_GAIN, Filter
from .jammer_model import SAMPLES_PER_TAP, JammerModel
from .samples import Samples, power

_FEWEST_SAMPLES = 128  # In one fit.
_MOST_TAPS = 400  # Over all antennas.
_CHEAP_TAPS = 100  # Larger filters are tried only once a smaller one has found a jammer.
_JAMMED = 2.0  # Power over the floor that noise does not reach.
_FLOOR_QUANTILE = 0.3
_FLOOR_WIDTH = 1 / 8  # Of the band. What is wider than half of this may be the radio's passband.
_FIT_GAIN = 1.15  # What a filter seems to gain on noise alone stays below this.


class Shape(NamedTuple):
    order: int
    samples_per_tap: float  # In each fit. Infinity means one fit to the whole block.


# Long filters reach late echoes and cut narrow notches. Short ones are fitted often, and follow.
_STEADY = tuple(Shape(order, math.inf) for order in (4, 12, 32, 96))
_FOLLOWING = Shape(12, 2 * SAMPLES_PER_TAP), Shape(4, SAMPLES_PER_TAP), Shape(1, SAMPLES_PER_TAP)


class Nulls:
    """The filter with the least output power among those whose response to antenna 0 is 1.

    With a the first column of `JammerModel`'s A, it is a^H A / |a|^2, and it leaves the power
    P = 1 / |a|^2. Where P is above the floor, at a tone or in a pulse, the output is also scaled
    by floor / P. That is the best weight for a weak signal, and it is real, so it delays nothing.

    Attributes:
        error: the geometric mean of P over time and frequency, less what overfitting gains.
        helps: whether the filter does better than antenna 0 alone.
    """

    def __init__(self, samples: Samples, shape: Shape) -> None:
        self.shape, self.error, self.helps = shape, 0.0, False
        order = min(shape.order, _longest_order(samples))
        taps = order * samples.shape[1]
        parts = max(1, int(len(samples) / max(_FEWEST_SAMPLES, shape.samples_per_tap * taps)))
        self._model = JammerModel(samples, order, parts)
        self._filter: Filter | None = None
        first = self._model.whiteners[..., 0]
        inverse = power(first.astype(complex)).sum(axis=2)
        heard = inverse.all(axis=1)
        if not heard.any():
            return
        left = 1 / np.where(heard[:, None], inverse, np.inf)
        typical = np.quantile(left[heard], _FLOOR_QUANTILE, axis=0)
        floor = ndimage.median_filter(typical, int(_FLOOR_WIDTH * len(typical)) | 1, mode="wrap")
        gains = np.minimum(1, _JAMMED * floor * inverse)
        self._after = (first.conj() * (gains * left)[..., None])[:, :, None]
        self.error = math.exp(np.log(left[heard]).mean() + 3 * taps * parts / len(samples))
        cost = np.mean(gains**2 * left) / np.mean(gains[heard]) ** 2
        self.helps = bool(_FIT_GAIN * cost < power(samples[:, 0]).mean(dtype=float))

    @property
    def is_steady(self) -> bool:
        """Whether it is one filter, which can serve other blocks too."""
        return self.shape in _STEADY or not self.helps

    def __call__(self, samples: Samples) -> Samples:
        """(n, J) samples to (n, 1). Where nulls gain nothing, antenna 0 passes as it is."""
        if not self.helps:
            return samples[:, :1]
        self._filter = self._filter or self._model.followed_by(self._after)
        return self._filter(samples)


def can_fit(samples: Samples) -> bool:
    return len(samples) >= _FEWEST_SAMPLES and _longest_order(samples) > 0


def best_nulls(samples: Samples) -> Nulls:
    """Try each shape. Any but a small steady filter must be worth its time."""
    antennas, best = samples.shape[1], Nulls(samples, _STEADY[0])
    for shape in (*_STEADY[1:], *_FOLLOWING):
        is_cheap = shape.order * antennas <= _CHEAP_TAPS
        if is_cheap or best.helps:
            trial = Nulls(samples, shape)
            margin = 1 if is_cheap and shape in _STEADY else WORTHWHILE_GAIN
            best = trial if margin * trial.error < best.error else best
    return best


def _longest_order(samples: Samples) -> int:
    return min(_MOST_TAPS, len(samples) // SAMPLES_PER_TAP) // samples.shape[1]
