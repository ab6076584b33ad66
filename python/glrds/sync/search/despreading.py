"""Despreading at every lag, z_k[n] = sum_t taps[k, t] w[n+t], and the powers taken from it.

`taps` is (K, P, N). Under long codes P is over 1, and symbol i has the taps of row i mod P.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _sync  # type: ignore[attr-defined]
from ..front_end.matched_filter import Planes, to_complex
from ..front_end.samples import power

Taps = NDArray[np.complex64]

_DIRECT_CHIPS = 512  # Longer codes are quicker to correlate by FFT.
_PASS = np.ones((1, 1), np.complex64)


def training_power(white: Planes, taps: Taps, trainings: Taps, window: int) -> NDArray[np.float32]:
    """(K, n): the power of z_k's correlation with the best of its (K, F, S) `trainings`.

    It is summed over antennas and over `window` lags from each n.
    """
    chips = taps.shape[2]
    if taps.shape[1] > 1:
        waveforms = (trainings[..., None] * taps[:, None]).reshape(*trainings.shape[:2], -1)
        return np.array([_best_waveform_power(white, each, window) for each in waveforms])
    if chips <= _DIRECT_CHIPS:
        return _sync.best_window_power(white, taps[:, 0], trainings, chips, window)
    each = zip(_by_fft(white, taps[:, 0]), trainings[:, None])
    return np.concatenate([_sync.best_window_power(z, _PASS, t, chips, window) for z, t in each])


def _best_waveform_power(white: Planes, waveforms: Taps, window: int) -> NDArray[np.float32]:
    powers = (
        _sync.best_window_power(z, _PASS, _PASS[None], 1, window)[0]
        for z in _by_fft(white, waveforms)
    )
    return reduce(np.maximum, powers)


def delay_power(white: Planes, taps: Taps, symbols: int, first: int) -> NDArray[np.float32]:
    """(pieces, K, N): the mean of |z_k|^2 at each lag in a symbol, over each run of `symbols`.

    `first` is the index of the first symbol.
    """
    chips = taps.shape[2]
    if taps.shape[1] > 1:
        return _long_delay_power(white, taps, symbols, first)
    if chips <= _DIRECT_CHIPS:
        return _sync.fold_power(white, taps[:, 0], chips, symbols)
    by_user = _by_fft(white, taps[:, 0])
    return np.hstack([_sync.fold_power(z, _PASS, chips, symbols) for z in by_user])


def _long_delay_power(white: Planes, taps: Taps, symbols: int, first: int) -> NDArray[np.float32]:
    chips, stream = taps.shape[2], to_complex(white)
    count = (len(stream) - chips + 1) // (symbols * chips) * symbols
    rows = (first + np.arange(count)) % taps.shape[1]
    powers = [
        power(_sync.despread_symbols(stream, own[rows], 1, chips)).sum(axis=2) for own in taps
    ]
    return np.reshape(powers, (len(taps), -1, symbols, chips)).mean(axis=2).swapaxes(0, 1)


def _by_fft(white: Planes, taps: Taps) -> Iterator[Planes]:
    length = white.shape[2]
    size = fft.next_fast_len(length)
    spectra = fft.fft(white[:, 0] + 1j * white[:, 1], size)
    for code in taps:
        lags = fft.ifft(spectra * fft.fft(code[::-1], size), overwrite_x=True)
        lags = lags[:, len(code) - 1 : length]
        yield np.stack([lags.real, lags.imag], axis=1)
