"""The packet finder's compiled loops, against plain NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.glrds import _sync
from gnuradio.glrds.link.pulse import pulse_shape
from gnuradio.glrds.sync.front_end.matched_filter import MatchedFilter, to_complex
from gnuradio.glrds.sync.search import despreading
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose


def noise(*shape):
    parts = np.random.default_rng(sum(shape)).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0]


def planes(chips):
    return np.ascontiguousarray(np.stack([chips.real.T, chips.imag.T], axis=1))


def despread(chips, taps):
    return np.einsum("njt,kt->knj", sliding_window_view(chips, taps.shape[1], axis=0), taps)


@pytest.mark.parametrize(("per_chip", "antennas"), [(1.4, 1), (2, 5), (3.7, 9), (20, 2)])
def test_the_matched_filter_gives_back_the_chips(per_chip, antennas):
    sent, first, step = noise(120, antennas), 20.3, 1.0002
    times = np.arange(int(160 * per_chip))[:, None] / per_chip - first - step * np.arange(120)
    source = MatchedFilter(antennas, per_chip, "rrc", 0.35)
    source.append(pulse_shape(times, "rrc", 0.35) @ sent)
    chips = source.chips(first, 120, step)
    assert np.mean(abs(chips - sent) ** 2) < 2e-4 * np.mean(abs(sent) ** 2)
    assert np.array_equal(to_complex(source.planes(first, 120, step)), chips)


@pytest.mark.parametrize("pulse", ["rrc", "rect"])
def test_one_sample_per_chip_passes_unchanged_between_zeros(pulse):
    source, sent = MatchedFilter(2, 1, pulse, 0.35), noise(50, 2)
    source.append(sent)
    assert_allclose(source.chips(-30, 110), np.pad(sent, ((30, 30), (0, 0))), atol=1e-6)


@pytest.mark.parametrize(("antennas", "order", "length"), [(1, 12, 700), (3, 8, 901), (5, 0, 37)])
def test_whitening_equals_a_batch_least_squares_fit(antennas, order, length):
    chips = noise(length, antennas) + 5 * np.exp(0.7j * np.arange(length))[:, None]
    given = planes(chips.astype(np.complex64))
    white = to_complex(_sync.whiten(given, _sync.fit_whiteners(given, order, 1)))
    stacked = sliding_window_view(chips, order + 1, axis=0)
    past, errors = stacked[..., :-1].reshape(len(stacked), -1), stacked[..., -1]
    if order:
        errors = errors - past @ np.linalg.lstsq(past, errors, rcond=None)[0]
    factor = np.linalg.cholesky(errors.T @ errors.conj() / len(errors))
    assert_allclose(white, np.linalg.solve(factor, errors.T).T, atol=2e-3)


def test_levelling_gives_unit_power_and_keeps_silence():
    values = planes(noise(100, 2) * np.repeat(np.float32([1e-3, 0, 50, 1]), 25)[:, None])
    _sync.level(values, 25)
    assert_allclose((abs(to_complex(values)) ** 2).reshape(4, -1).mean(1), [1, 0, 1, 1], rtol=1e-5)


@pytest.mark.parametrize(
    ("users", "chips", "real"), [(7, 5, False), (4, 16, True), (2, 600, False)]
)
@pytest.mark.parametrize("lags", [9, 301])
def test_despread_powers(users, chips, real, lags):
    white, trainings = noise(4 * chips + lags, 2), noise(users, 5, 3)
    taps = noise(users, chips).real.astype(np.complex64) if real else noise(users, chips)
    cells = despread(white, taps)
    symbols = sliding_window_view(cells, 2 * chips + 1, axis=1)[..., ::chips]
    powers = (abs(np.einsum("knjs,kfs->kfnj", symbols, trainings)) ** 2).sum(-1)
    best = sliding_window_view(powers, 6, axis=2).sum(-1).max(1)
    taps = taps[:, None]
    assert_allclose(despreading.training_power(planes(white), taps, trainings, 6), best, rtol=1e-3)

    pieces = cells.shape[1] // (2 * chips)
    folded = (abs(cells[:, : pieces * 2 * chips]) ** 2).reshape(users, pieces, 2, chips, -1)
    expected = folded.mean(axis=(2, 4)).swapaxes(0, 1)
    assert_allclose(despreading.delay_power(planes(white), taps, 2, 0), expected, rtol=1e-3)


SOME, TABLE = planes(noise(40, 2)), np.ones((3, 4), np.float32)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("resample", (noise(9), 0, TABLE, 0, 1, 5, True)),
        ("resample", (noise(9, 2), 0, TABLE[:, :3], 0, 1, 5, True)),
        ("resample", (noise(9, 2), 0, TABLE, np.nan, 1, 5, True)),
        ("resample", (noise(9, 2), 0, TABLE, 0, 1, -5, True)),
        ("best_window_power", (SOME, noise(2, 8), noise(3, 1, 2), 8, 2)),
        ("best_window_power", (SOME, noise(2, 8), noise(2, 1, 9), 8, 2)),
        ("fold_power", (SOME, noise(2, 41), 4, 1)),
        ("fold_power", (SOME[:, :1], noise(2, 4), 4, 1)),
        ("fold_power", (SOME, noise(2, 4), 0, 1)),
        ("fit_whiteners", (SOME, 40, 1)),
        ("whiten", (SOME, noise(1, 3, 2, 3))),
        ("level", (SOME, 0)),
    ],
)
def test_wrong_shapes_are_refused(name, arguments):
    with pytest.raises(ValueError):
        getattr(_sync, name)(*arguments)


@pytest.mark.parametrize("instructions", ["avx2", "plain"])
def test_narrower_vectors_pass_the_same_checks(instructions):
    words = ["-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "not narrower"]
    environment = os.environ | {"GLRDS_SIMD": instructions}
    done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
