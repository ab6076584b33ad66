"""The inverse covariance of the residual, by time, frequency and antenna.

Weighting by it nulls jammers and whoever is not yet cancelled. The covariance of a cell is modelled
as one J x J matrix for each tile of frames and band of bins, times a level for each frame. A band
that stands out from its frame, as under a sweep, gets a level of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._cancelling import BAND_BINS, Weights, band_covariances, weighted_power
from .frames import Cells, Reals

TILE_FRAMES = 16

_FRAME_OVERLAP = 2  # Each sample is in this many frames, so a cell holds half its noise.
_INDEPENDENT_BINS = 0.65 * BAND_BINS  # The window ties neighbouring bins together.
_EMPTY_DIRECTION = 1e-11  # Of the strongest direction's power. Less is rounding, or no antenna.
_OUTLIER_CHANCE = 1e-4
# With no noise, weights would grow without end. These bound them, in power.
_DEEPEST_CANCELLING = 1e-9  # Of what an antenna received.
_MOST_CONDITION = 1e4  # A null is the square of this deep.
_QUIETEST_FRAME = 1e-6  # Of its tile.


class Fitted(NamedTuple):
    full: Cells  # (tiles, bands, J, J): C^-1
    mild: Cells  # The same for C^-1/2, which only brings strong directions down to the noise.
    scales: NDArray[np.float32]  # (frames, bands), to multiply either by.
    levels: Reals  # (frames,): the mean over directions and bands of log C.


def fit_weights(cells: Cells, received: Reals) -> Fitted:
    """`cells` is (frames, J, bins), in whole tiles.

    `received` (frames, J) is their mean power before any cancelling. Silent frames get no weight.
    """
    frames, antennas, bins = cells.shape
    tiles, bands = frames // TILE_FRAMES, bins // BAND_BINS
    if not received.all():
        cells = cells * (received > 0)[..., None]
    received = received.reshape(tiles, TILE_FRAMES, antennas)
    heard = received.any(axis=2)

    counts = np.maximum(heard.sum(axis=1), 1)[:, None, None]
    covariance = band_covariances(cells, TILE_FRAMES) / (BAND_BINS * counts[..., None])
    covariance += _DEEPEST_CANCELLING * received.mean(axis=1)[:, None, None] * np.eye(antennas)
    # Antennas may differ in gain by any amount, which must not pass for a jammer.
    evening = _inverse(np.sqrt(np.median(np.einsum("tbjj->tbj", covariance).real, axis=1)))
    evening = evening[:, None, :, None]
    powers, directions = np.linalg.eigh(covariance * evening * evening.swapaxes(2, 3))
    strongest = powers[..., -1:]
    exists = powers > _EMPTY_DIRECTION * strongest
    powers = np.maximum(powers, strongest / _MOST_CONDITION) * exists
    directions = directions * evening
    adjoint = directions.conj().swapaxes(2, 3)
    precisions = _inverse(_flatten_noise(powers, _INDEPENDENT_BINS * counts))
    ranks = np.maximum(np.count_nonzero(precisions, axis=2), 1)[..., None]
    roots = np.sqrt(precisions)

    whitening = (roots[..., None] * adjoint).astype(np.complex64)
    unscaled = Weights(whitening, np.ones((frames, bands), np.float32), TILE_FRAMES, 0)
    white = weighted_power(cells, unscaled).reshape(tiles, TILE_FRAMES, bands)
    white = (
        np.maximum(white / (BAND_BINS * ranks.swapaxes(1, 2)), _QUIETEST_FRAME) * heard[..., None]
    )
    cell_levels = _levels(white.reshape(frames, bands), antennas)

    def matrices(weights: Reals) -> Cells:
        weighted = directions * (weights[..., None, :] / _FRAME_OVERLAP)
        return (weighted @ adjoint).astype(np.complex64)

    tile_levels = -_mean_log(precisions, (1, 2)) - 2 * _mean_log(evening, (1, 2, 3))
    return Fitted(
        matrices(precisions),
        matrices(roots * roots.sum(axis=2, keepdims=True) / ranks),
        _inverse(cell_levels).astype(np.float32),
        np.repeat(tile_levels, TILE_FRAMES) + _mean_log(cell_levels, (1,)),
    )


def _inverse(values: Reals) -> Reals:
    """1/x, or 0 where there is nothing."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _mean_log(values: Reals, axes: tuple[int, ...]) -> Reals:
    logs = np.log(values, out=np.zeros_like(values), where=values > 0)
    return np.asarray(logs.sum(axis=axes) / np.maximum(np.count_nonzero(values, axis=axes), 1))


def _flatten_noise(powers: Reals, cells: Reals) -> Reals:
    """Give their mean to the lowest eigenvalues that white noise could have spread so far.

    The edge is Marchenko and Pastur's, (1 + sqrt(k / cells))^2 times the mean of the lowest k.
    """
    exists = powers > 0
    counts = np.maximum(np.cumsum(exists, axis=-1), 1)
    means = np.cumsum(powers, axis=-1) / counts
    within = powers <= means * (1 + np.sqrt(counts / cells)) ** 2
    floor = np.max(means * within, axis=-1, keepdims=True)
    edge = np.max(powers * within, axis=-1, keepdims=True)
    return np.asarray(np.where(powers <= edge, floor, powers) * exists)


def _levels(white: Reals, antennas: int) -> Reals:
    """(frames, bands) powers, with those that fit their frame's level replaced by that level."""
    freedom = _INDEPENDENT_BINS * antennas
    middle = np.median(white, axis=1, keepdims=True) / freedom
    low = middle * special.gammaincinv(freedom, _OUTLIER_CHANCE / 10)
    high = middle * special.gammainccinv(freedom, _OUTLIER_CHANCE)
    usual = np.clip(white, low, high)
    return np.where(usual == white, usual.mean(axis=1, keepdims=True), white)
