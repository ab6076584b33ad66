"""Suppress steady jammers, by frequency and direction, and keep every antenna."""

import math

import numpy as np

from ...limits import check_memory
from .jammer_model import SAMPLES_PER_TAP, JammerModel
from .samples import Samples
from .spectral import Blockwise, in_band

_BLOCK_CHIPS = 16384
_LONGEST_FILTER_CHIPS = 32
_MOST_TAPS = 192  # Over all antennas. The more antennas, the fewer taps an echo needs.
_FLOOR_QUANTILE = 0.3
_JAMMED = 4.0  # Power over the floor that noise does not reach.
_DEAD = 1e-10  # Of the strongest direction's power.


class Excisor(Blockwise):
    """Whiten what stands above the noise floor, and leave the rest alone.

    Per block and frequency, each eigenvector of the antennas' spectral matrix whose power is x
    times the floor is scaled by sqrt(clip((4/x)^2, 1/x, 1)). The filter is Hermitian, so it
    delays nothing and turns no carrier.
    """

    def __init__(self, antennas: int, samples_per_chip: float) -> None:
        longest = math.ceil(_LONGEST_FILTER_CHIPS * samples_per_chip)
        self._order = max(2, min(longest, _MOST_TAPS // antennas))
        self._samples_per_chip = samples_per_chip
        block = 2 ** round(math.log2(_BLOCK_CHIPS * samples_per_chip))
        check_memory("jammer excision", 150.0 * block * antennas)
        super().__init__(self._excise, antennas, block, 6 * self._order)

    def _excise(self, samples: Samples) -> Samples:
        order = min(self._order, len(samples) // (SAMPLES_PER_TAP * samples.shape[1]))
        if not order:
            return samples
        model = JammerModel(samples, order)
        if not model.whiteners.any():
            return samples
        # A = U diag(gains) V^H, so the spectral matrix is V diag(1 / gains^2) V^H.
        left, gains, right = np.linalg.svd(model.whiteners[0].astype(complex))
        strengths = 1 / np.maximum(gains, 1e-9 * gains.max()) ** 2
        excess = np.maximum(strengths / self._noise_floor(strengths), 1)
        if excess.max() <= _JAMMED:
            return samples
        wanted = np.sqrt(strengths * np.clip((_JAMMED / excess) ** 2, 1 / excess, 1))
        after = (left * wanted[:, None]) @ right
        return model.followed_by(after.conj().swapaxes(1, 2)[None])(samples)

    def _noise_floor(self, strengths: np.ndarray) -> float:
        """The weakest direction's power in a quiet part of the band. Dead antennas do not count."""
        band = in_band(len(strengths), self._samples_per_chip)
        typical = np.quantile(strengths[band], _FLOOR_QUANTILE, axis=0)
        return float(typical[typical > _DEAD * typical[-1]][0])
