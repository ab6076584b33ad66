"""Despreading at every lag, z_k[n] = sum_t taps[k, t] w[n+t], and the powers taken from it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _sync  # type: ignore[attr-defined]
from ..front_end.matched_filter import Planes

Taps = NDArray[np.complex64]

_DIRECT_CHIPS = 512  # Longer codes are quicker to correlate by FFT.
_PASS = np.ones((1, 1), np.complex64)


def training_power(white: Planes, taps: Taps, trainings: Taps, window: int) -> NDArray[np.float32]:
    """(K, n): the power of z_k's correlation with the best of its (K, F, S) `trainings`.

    It is summed over antennas and over `window` lags from each n.
    """
    chips = taps.shape[1]
    if chips <= _DIRECT_CHIPS:
        return _sync.best_window_power(white, taps, trainings, chips, window)
    each = zip(_by_fft(white, taps), trainings[:, None])
    return np.concatenate([_sync.best_window_power(z, _PASS, t, chips, window) for z, t in each])


def delay_power(white: Planes, taps: Taps, symbols: int) -> NDArray[np.float32]:
    """(pieces, K, N): the mean of |z_k|^2 at each lag in a symbol, over each run of `symbols`."""
    chips = taps.shape[1]
    if chips <= _DIRECT_CHIPS:
        return _sync.fold_power(white, taps, chips, symbols)
    return np.hstack([_sync.fold_power(z, _PASS, chips, symbols) for z in _by_fft(white, taps)])


def _by_fft(white: Planes, taps: Taps) -> Iterator[Planes]:
    length = white.shape[2]
    size = fft.next_fast_len(length)
    spectra = fft.fft(white[:, 0] + 1j * white[:, 1], size)
    for code in taps:
        lags = fft.ifft(spectra * fft.fft(code[::-1], size), overwrite_x=True)
        lags = lags[:, len(code) - 1 : length]
        yield np.stack([lags.real, lags.imag], axis=1)
