"""The antennas' joint spectrum, from the same autoregressive fit that the whitener uses."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ... import _sync  # type: ignore[attr-defined]
from .matched_filter import to_planes
from .samples import Samples
from .spectral import convolve

SAMPLES_PER_TAP = 32  # The fewest for a fit. It then costs a weak signal about 0.3 dB.

_BINS_PER_TAP = 6  # Room for the whitener's taps and those of the filter after it.
_HOP_PER_TAP = 7  # Where fast convolution is quickest.


class JammerModel:
    """For each of `parts` equal parts of the samples, a filter A(f) that makes them white.

    So their spectral matrix is S(f) = (A^H A)^-1. A short A cancels a jammer together with its
    echoes exactly, as long as there are more antennas than jammers. Every filter B(f) A(f) keeps
    those nulls, however roughly B is designed.

    Attributes:
        whiteners: (parts, bins, J, J), A on an FFT's grid. It is zero for a silent part.
    """

    def __init__(self, samples: Samples, order: int, parts: int = 1) -> None:
        self._order, self._part = order, (len(samples) - order) // parts
        planes = to_planes(samples[: order + parts * self._part])
        taps = _sync.fit_whiteners(planes, order, parts).swapaxes(1, 2)
        self.whiteners: NDArray[np.complex64] = fft.fft(taps, _BINS_PER_TAP * order, axis=1)

    def followed_by(self, after: NDArray) -> Callable[[Samples], Samples]:
        """The filter B A, where `after` is B as (parts, bins, outputs, J).

        It takes (n, J) samples, or those of the first antennas alone. Near their ends it would let
        the jammer through, so its output is zero there.
        """
        order, reach = self._order, 2 * self._order
        short = fft.ifft(np.asarray(after, np.complex64), axis=1)
        short[:, reach + 1 : -reach] = 0
        response = (fft.fft(short, axis=1) @ self.whiteners).transpose(0, 2, 3, 1)
        taps = np.roll(fft.ifft(response), reach, axis=3)[..., : 2 * reach + order + 1]
        hop = self._part if len(taps) > 1 else _HOP_PER_TAP * taps.shape[3]

        def apply(samples: Samples) -> Samples:
            # The parts start after the samples that the fit took as its history.
            late = convolve(samples[order:], taps[:, :, : samples.shape[1]], reach, hop)
            filtered = np.pad(late, ((order, 0), (0, 0)))
            filtered[: 2 * (reach + order)] = filtered[-reach:] = 0
            return filtered

        return apply
