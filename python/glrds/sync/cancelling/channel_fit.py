"""A sparse, slowly varying channel, fitted by empirical Bayes.

The unknowns a[knot, path, antenna] are the amplitudes of paths half a chip apart. Their prior is

    cov(a) = (1 + variation K) (x) diag(path_powers) (x) I,

where K is the covariance of a random slope and its random walk over the packet. The path powers
and the variation are those that make the data likeliest. So a weak packet spends its few degrees
of freedom on its strongest paths, and a strong one follows fading, phase noise and clock drift.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..front_end.samples import power
from .frames import Reals

Amplitudes = NDArray[np.complexfloating]  # (knots, paths, J)

_VARIATIONS = np.concatenate([[0], np.logspace(-3, 3, 10)])
_MOST_SNR = 1e5  # Over a packet. The Hessian is not exact enough to resolve paths more finely.
_NEW_PATH_CHANCE = 3e-3  # That noise alone brings a given path into the fit.
_NEW_MOVING_PATH_CHANCE = 1e-5
_LEAST_PATH_SNR = 0.3  # Over the whole packet, on one antenna. A weaker path leaves the fit.
_NEIGHBOUR_POWER = 0.01  # A path off the grid needs its neighbours on it.


class Evidence(NamedTuple):
    """The log-likelihood near the present amplitudes, whose Hessian is `time` (x) Gamma."""

    gradient: Amplitudes  # (knots, M, J)
    time: Reals  # (knots, knots)
    by_lag: NDArray[np.complexfloating]  # (2M - 1, J, J): Gamma's block for each m - m'.
    own_noise: Reals  # (knots, knots): the gradient is too large by (this (x) Gamma) a.


@lru_cache(maxsize=8)
def _variation_root(knots: int) -> Reals:
    """(knots, knots - 1), whose product with its transpose is K."""
    times = np.linspace(0, 1, knots)
    bends = abs(times[:, None] - times[1:-1]) / (2 * np.sqrt(knots))
    return np.column_stack([times, 2 * bends])


def _time_modes(time: Reals) -> tuple[Reals, Reals]:
    """(knots, knots) curves that `time` does not couple, the constant first, and their weights."""
    root, per_knot = _variation_root(len(time)), time.sum(axis=0)
    total = per_knot.sum()
    root = root - per_knot @ root / total
    weights, rotation = np.linalg.eigh(root.T @ time @ root)
    curves = np.column_stack([np.ones(len(time)), root @ rotation])
    return curves, np.concatenate([[total], np.maximum(weights, 0)])


class ChannelFit:
    """Attributes:
    amplitudes: (knots, M, J).
    freedom: how many complex degrees of freedom the last fit spent.
    """

    def __init__(self, knots: int, paths: int, antennas: int) -> None:
        self.amplitudes = np.zeros((knots, paths, antennas), complex)
        self.freedom = 0.0
        self._path_powers = np.zeros(paths)

    def propose(self, evidence: Evidence, steady: bool) -> tuple[Amplitudes, float]:
        """The step to the posterior mean, and step^H Hessian step. It also updates the prior."""
        knots, count, antennas = self.amplitudes.shape
        path_weight = np.trace(evidence.by_lag[count - 1]).real / antennas * evidence.time.sum()
        if not path_weight > 0:
            return -self.amplitudes, np.inf
        self._admit_paths(evidence, path_weight)
        used = np.flatnonzero(self._path_powers + self.amplitudes.any(axis=(0, 2)))
        if not len(used):
            return -self.amplitudes, np.inf

        gamma = evidence.by_lag[used[:, None] - used + count - 1].swapaxes(1, 2)
        gamma = gamma.reshape(len(used) * antennas, -1)
        present = self.amplitudes[:, used].reshape(knots, -1)
        observed = evidence.gradient[:, used].reshape(knots, -1)
        observed = observed + evidence.time @ present @ gamma.T
        # As in expectation-maximisation, uncertain symbols count with their whole energy.
        time = evidence.time + evidence.own_noise
        change = self._posterior(observed, time, gamma, used, steady) - present

        step = np.zeros_like(self.amplitudes)
        step[:, used] = change.reshape(knots, -1, antennas)
        return step, float(np.vdot(change, evidence.time @ change @ gamma.T).real)

    def _admit_paths(self, evidence: Evidence, path_weight: float) -> None:
        """Let in paths that still correlate with the residual, and drop those too weak."""
        knots, count, antennas = self.amplitudes.shape
        powers, spatial = self._path_powers, evidence.by_lag[count - 1]
        loaded = spatial + 1e-9 * np.trace(spatial).real * np.eye(antennas)
        white = evidence.gradient @ np.linalg.inv(np.linalg.cholesky(loaded)).T
        per_knot = evidence.time.sum(axis=0)
        steady = power(white.sum(axis=0)).sum(axis=1) / per_knot.sum()
        steady *= steady > special.gammainccinv(antennas, _NEW_PATH_CHANCE)
        # A clock that drifts carries a path through each delay in turn.
        moving = 1 / (per_knot + 1e-9 * per_knot.sum()) @ power(white).sum(axis=2)
        moving *= moving > special.gammainccinv(antennas * knots, _NEW_MOVING_PATH_CHANCE)
        snr = np.maximum(steady, moving - antennas * knots) / antennas - 1

        beside = np.zeros(count)
        beside[1:] = powers[:-1]
        beside[:-1] = np.maximum(beside[:-1], powers[1:])
        np.maximum(powers, np.maximum(snr / path_weight, _NEIGHBOUR_POWER * beside), out=powers)
        powers[powers * path_weight < _LEAST_PATH_SNR] = 0

    def _posterior(
        self, observed: Amplitudes, time: Reals, gamma: Amplitudes, used: NDArray, steady: bool
    ) -> Amplitudes:
        """The mean of a, as (knots, used J), given observed = (time (x) gamma) a + noise."""
        antennas = self.amplitudes.shape[2]
        roots = np.repeat(np.sqrt(self._path_powers[used]), antennas)
        strengths, modes = np.linalg.eigh(roots[:, None] * gamma * roots)
        curves, weights = _time_modes(time)
        snr = np.outer(weights, np.maximum(strengths, 0))
        projected = curves.T @ (observed * roots) @ modes.conj()

        excess = max(1, snr.max() / _MOST_SNR)
        snr, projected = snr / excess, projected / excess
        allowed = _VARIATIONS[: 1 if steady else None]
        trials = allowed[allowed * snr[1:].max() <= _MOST_SNR, None, None]
        spread = 1 + trials * snr[1:]
        likelihoods = (power(projected[1:]) * trials / spread - np.log(spread)).sum(axis=(1, 2))
        prior = np.full((len(weights), 1), _VARIATIONS[likelihoods.argmax()])
        prior[0] = 1

        shrink = 1 / (1 + prior * snr)
        scaled = (projected * shrink) @ modes.T
        self.freedom = float((1 - shrink).sum())
        # MacKay's update: each path's power is its energy over the freedom that it spent.
        energy = (prior * power(scaled)).sum(axis=0).reshape(-1, antennas).sum(axis=1)
        spent = (power(modes) @ (1 - shrink).sum(axis=0)).reshape(-1, antennas).sum(axis=1)
        self._path_powers[used] *= energy / np.maximum(spent, 1e-12)
        return np.asarray(curves @ (prior * scaled) * roots)
