"""Taking a strong user out of the samples, so that the weaker ones can be followed."""

import math

import numpy as np
from scipy import fft, linalg

from ..front_end.samples import Samples, power

_MOST_REACH_SAMPLES = 48
_LOADING = 1e-5  # Of the waveform's energy. It is oversampled, so its delays are nearly alike.


def subtract_fitted(samples: Samples, waveform: Samples, reach: float) -> None:
    """Subtract from (n, J) samples the least-squares filtering of an (n,) waveform.

    The filter reaches `reach` samples to either side. It stands for the paths, the error in
    timing, and the filters of both radios.
    """
    reach = min(math.ceil(reach), _MOST_REACH_SAMPLES)
    size, lags = fft.next_fast_len(len(waveform) + 2 * reach), np.arange(-reach, reach + 1)
    spectrum = fft.fft(waveform / np.float32(np.linalg.norm(waveform.astype(complex)) or 1), size)
    own = fft.ifft(power(spectrum))[: len(lags)].astype(complex)
    own[0] += _LOADING
    cross = fft.ifft(fft.fft(samples.T, size) * spectrum.conj())[:, lags]
    taps = np.zeros((samples.shape[1], size), np.complex64)
    taps[:, lags] = np.linalg.solve(linalg.toeplitz(own), cross.T).T
    samples -= fft.ifft(fft.fft(taps) * spectrum)[:, : len(samples)].T
