"""Suppress steady jammers, by frequency and direction, before any user is known."""

import math

import numpy as np

from ...limits import check_memory
from .samples import power
from .spectral import Blockwise, analyse, in_band, synthesise

_BLOCK_CHIPS = 32768
_FLOOR_QUANTILE = 0.3
_JAMMED = 4.0  # Mean power in a bin, over the floor, that noise does not reach.
_OUTLIER = 24.0  # The same for a single frame.


class Excisor(Blockwise):
    """Whiten what stands above the noise floor, and leave the rest alone.

    Per block and frequency bin, each eigenvector of the antennas' covariance whose power is x
    times the floor is scaled by sqrt(clip((4/x)^2, 1/x, 1)). The filter is Hermitian, so it
    delays nothing and turns no carrier.
    """

    def __init__(self, antennas: int, samples_per_chip: float) -> None:
        # More antennas need more frames for their covariance, and so get shorter ones.
        self._size = max(64, 2 ** round(math.log2(1024 * samples_per_chip / antennas)))
        block = 2 ** round(math.log2(_BLOCK_CHIPS * samples_per_chip))
        check_memory("jammer excision", 150.0 * block * antennas)
        super().__init__(self._excise, antennas, block, self._size)
        self._band = in_band(self._size, samples_per_chip)

    def _excise(self, samples: np.ndarray) -> np.ndarray:
        antennas = samples.shape[1]
        spectra = analyse(samples, self._size)
        whole = spectra[1:-2]
        if len(whole) < 8 * antennas:
            return samples
        level = power(spectra).sum(axis=1)
        floor = self._noise_floor(whole)
        if floor == 0:
            return samples
        jammed = level[1:-2].mean(axis=0) > (_JAMMED + antennas - 1) * floor
        if jammed.any():
            strengths, directions = np.linalg.eigh(_covariances(whole[:, :, jammed]))
            excess = np.maximum(strengths / floor, 1)
            gains = np.sqrt(np.clip((_JAMMED / excess) ** 2, 1 / excess, 1))
            filters = (directions * gains[:, None]) @ directions.conj().swapaxes(1, 2)
            whitened = filters.astype(np.complex64) @ spectra[:, :, jammed].T
            spectra[:, :, jammed] = whitened.T
            level[:, jammed] = power(whitened).sum(axis=1).T
        # A jammer that starts, stops or hops splashes into frames that the mean does not show.
        outliers = level > _OUTLIER * antennas * floor
        if outliers.any():
            frames, bins = np.nonzero(outliers)
            spectra[frames, :, bins] *= np.sqrt(antennas * floor / level[outliers])[:, None]
        elif not jammed.any():
            return samples
        return synthesise(spectra, len(samples))

    def _noise_floor(self, spectra: np.ndarray) -> float:
        """The weakest direction's power in a quiet bin. Dead or twin antennas do not count."""
        probes = self._band[:: 1 + len(self._band) // 64]
        strengths = np.linalg.eigvalsh(_covariances(spectra[:, :, probes]))
        typical = np.quantile(strengths, _FLOOR_QUANTILE, axis=0)
        alive = typical[typical > 1e-10 * typical[-1]]
        return float(alive[0]) if len(alive) else 0.0


def _covariances(spectra: np.ndarray) -> np.ndarray:
    """(frames, J, bins) spectra to (bins, J, J) covariances."""
    by_bin = np.ascontiguousarray(spectra.T, np.complex128)
    return np.asarray(by_bin @ by_bin.conj().swapaxes(1, 2) / len(spectra))
