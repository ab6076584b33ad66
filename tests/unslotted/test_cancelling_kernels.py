"""The canceller's compiled loops against their formulas, on complex data."""

import numpy as np
import pytest
from gnuradio.glrds import _cancelling as kernels

FRAMES, BINS, CHIP_BINS, SPACING, TILE, INTO_TILE = 11, 48, 32, 4, 5, 3
CHIP_BIN = np.arange(-BINS // 2, BINS // 2) % CHIP_BINS
SHARES = np.maximum(1 - abs(np.arange(FRAMES)[:, None] / SPACING - np.arange(4)), 0)
FOLD = np.eye(CHIP_BINS)[CHIP_BIN]


def normal(*shape):
    rng = np.random.default_rng(shape)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def assert_close(got, wanted):
    np.testing.assert_allclose(got, wanted, atol=2e-5 * abs(wanted).max())


@pytest.mark.parametrize("antennas", [1, 2, 3, 5])
def test_subtract_match_correlate_and_weigh(antennas):
    bands = BINS // kernels.BAND_BINS
    residual, knots = normal(FRAMES, antennas, BINS), normal(4, antennas, BINS)
    chips, response, code_power = normal(FRAMES, CHIP_BINS), normal(BINS), abs(normal(CHIP_BINS))
    roots, scales = normal(3, bands, antennas, antennas), abs(normal(FRAMES, bands))
    matrices = roots @ roots.conj().swapaxes(2, 3)
    weights = kernels.Weights(matrices, scales, TILE, INTO_TILE)
    by_band = matrices[(np.arange(FRAMES) + INTO_TILE) // TILE] * scales[..., None, None]
    w = np.repeat(by_band, kernels.BAND_BINS, axis=1)
    h, s = np.einsum("tk,kjf->tjf", SHARES, knots), chips[:, None, CHIP_BIN]
    weighted = np.einsum("tfij,tjf->tif", w, residual)

    matched, strength = kernels.match(residual, weights, knots, SPACING, code_power, False)
    assert_close(matched, (h.conj() * weighted).sum(axis=1) @ FOLD)
    assert_close(strength, np.einsum("f,tif,tfij,tjf->t", code_power[CHIP_BIN], h.conj(), w, h))
    gradient = kernels.correlate(residual, weights, chips, SPACING)
    assert_close(gradient, np.einsum("tk,tjf->kjf", SHARES, weighted * s.conj()))
    assert_close(kernels.weigh(residual, weights, response, CHIP_BINS), weighted * response @ FOLD)
    in_bands = (abs(weighted) ** 2).sum(axis=1).reshape(FRAMES, bands, -1)
    assert_close(kernels.weighted_power(residual, weights), in_bands.sum(axis=2))
    left = residual - h * s
    kernels.subtract(residual, knots, SPACING, chips)
    assert_close(residual, left)


@pytest.mark.parametrize("antennas", [1, 3, 5])
def test_band_covariances_are_exact_to_double_precision(antennas):
    residual = normal(2 * TILE, antennas, BINS)
    tiled = residual.astype(complex).reshape(2, TILE, antennas, -1, kernels.BAND_BINS)
    wanted = np.einsum("stibf,stjbf->sbij", tiled, tiled.conj())
    np.testing.assert_allclose(kernels.band_covariances(residual, TILE), wanted, atol=1e-12)
    with pytest.raises(ValueError, match="whole tiles"):
        kernels.band_covariances(residual, TILE + 1)


@pytest.mark.parametrize("long_code", [False, True])
@pytest.mark.parametrize(("group", "size", "last_bin"), [(1, 16, 5), (4, 4, 1), (10, 1, 0)])
def test_the_training_search(long_code, group, size, last_bin):
    symbols, chips, window, first, count = 10, 7, 3, 5, 2100
    heard, taps = normal(2, 2300), normal(symbols if long_code else 1, chips)
    training = np.exp(1j * normal(symbols).real).astype(np.complex64)
    planes = np.ascontiguousarray(np.stack([heard.real, heard.imag], axis=1))
    shares, bins = kernels.search_training(
        planes, first, count, taps, training, group, size, last_bin, window
    )

    starts = first + np.arange(count + window - 1)
    spans = heard[:, starts[:, None] + np.arange(symbols * chips)]
    despread = (spans.reshape(2, -1, symbols, chips) * taps).sum(axis=3)
    trials = np.arange(-last_bin, last_bin + 1)
    turns = np.exp(-2j * np.pi * np.outer(np.arange(symbols) // group, trials) / size)
    explained = (abs(despread * training @ turns) ** 2).sum(axis=0)
    total = symbols * (abs(despread) ** 2).sum(axis=(0, 2))[:, None]
    explained, total = (sum(x[n : n + count] for n in range(window)) for x in (explained, total))
    assert_close(shares, (explained / total).max(axis=1))
    assert np.mean(bins == trials[explained.argmax(axis=1)]) > 0.999


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="knot beyond"):
        kernels.subtract(normal(FRAMES, 2, BINS), normal(3, 2, BINS), SPACING, normal(FRAMES, 32))
    with pytest.raises(ValueError, match="room for the training"):
        planes = np.zeros((1, 2, 50), np.float32)
        kernels.search_training(planes, 0, 10, normal(1, 8), normal(8), 1, 8, 1, 3)
