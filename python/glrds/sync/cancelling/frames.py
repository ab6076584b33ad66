"""The short-time spectra in which signals are cancelled."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..._cancelling import BAND_BINS
from ...limits import check_memory
from ...link import Link
from ...link.pulse import pulse_shape
from ..front_end.matched_filter import polyphase_table

Cells = NDArray[np.complex64]
Reals = NDArray[np.floating]

PATHS_PER_CHIP = 2

# A path that is d chips off its replica's start is cancelled to about (4 d / frame)^2.
_LEAST_FRAME_CHIPS = 256
_FRAME_PER_SPREAD = 24
_WEAKEST_BIN = 0.02  # Of the pulse's peak. Weaker bins at the band's edges are left out.
_LEAST_OVERSAMPLING = 1.1  # Below this, the samples hold one value for each chip and no more.
_PULSE_REACH_CHIPS = 16


def _window(size: int) -> NDArray[np.float32]:
    """Vorbis's window. Its squares add up to 1 at half overlap, and it leaks little of a tone."""
    return np.sin(np.pi / 2 * np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)


def _spectra(values: Cells, window: NDArray[np.float32]) -> Cells:
    """(..., (frames + 1) hop) values give (..., frames, 2 hop) spectra."""
    hop = len(window) // 2
    halves = values.reshape(*values.shape[:-1], -1, hop)
    frames = np.concatenate([halves[..., :-1, :], halves[..., 1:, :]], axis=-1)
    frames *= window
    return np.asarray(fft.fft(frames, norm="ortho", overwrite_x=True))


class FrameGrid:
    """Frame t covers the chips from t hop up to (t + 2) hop.

    Attributes:
        size: chips in a frame, and bins in the spectrum of a stream of chips.
        phases: how many times in a chip the matched filter is read.
        frequencies: (bins,) of the received spectra, in cycles a chip, rising through 0.
        pulse: (bins,) the response of the chip pulse and the matched filter together.
        delays: (M,) in chips from a replica's start, at which paths may lie.
        paths: (M, bins) the response of a path at each of those delays.
    """

    def __init__(self, link: Link, per_chip: float) -> None:
        spread = link.channel_chips
        self.size = max(_LEAST_FRAME_CHIPS, 1 << math.ceil(math.log2(_FRAME_PER_SPREAD * spread)))
        self.hop = self.size // 2
        self.phases = 2 if per_chip >= _LEAST_OVERSAMPLING else 1
        self._chip_window, self._sample_window = (_window(self.size * k) for k in (1, self.phases))
        check_memory("the paths of so wide a channel_chips", 512.0 * spread * self.size)

        half = self.size * self.phases // 2
        pulse = np.ones(2 * half, complex)
        if self.phases > 1:
            pulse = _pulse_response(link, per_chip, np.arange(-half, half) / self.size)
        strong = np.flatnonzero(abs(pulse) > _WEAKEST_BIN * abs(pulse).max())
        kept = BAND_BINS * math.ceil((half - strong[0]) / BAND_BINS)
        self.bins = np.arange(-kept, kept)
        self.bands = len(self.bins) // BAND_BINS
        self.frequencies = self.bins / self.size
        self.pulse = pulse[half + self.bins].astype(np.complex64)

        # The strongest path may be the first or the last, so the others lie on either side of it.
        reach = PATHS_PER_CHIP * (spread + 1)
        self.delays = np.arange(-reach, reach + 1) / PATHS_PER_CHIP
        self.paths = self.pulse * self._delayed(self.delays)
        self.lags = self._delayed(np.arange(2 * reach, -2 * reach - 1, -1) / PATHS_PER_CHIP)

    def _delayed(self, delays: Reals) -> Cells:
        return np.exp(-2j * np.pi * np.outer(delays, self.frequencies)).astype(np.complex64)

    def analyse_samples(self, filtered: Cells) -> Cells:
        """((frames + 1) hop phases, J) matched filter outputs give (frames, J, bins) cells."""
        return _spectra(filtered.T, self._sample_window)[..., self.bins].swapaxes(0, 1)

    def analyse_chips(self, chips: Cells) -> Cells:
        """((frames + 1) hop,) chips give (frames, size) spectra."""
        return _spectra(chips, self._chip_window)

    def synthesise_chips(self, spectra: Cells) -> Cells:
        """The adjoint of `analyse_chips`, and its inverse but for the first and the last hop."""
        frames = fft.ifft(spectra, norm="ortho")
        frames *= self._chip_window
        chips = np.zeros((*frames.shape[:-2], frames.shape[-2] + 1, self.hop), np.complex64)
        chips[..., :-1, :] = frames[..., : self.hop]
        chips[..., 1:, :] += frames[..., self.hop :]
        return chips.reshape(*chips.shape[:-2], -1)


def _pulse_response(link: Link, per_chip: float, frequencies: Reals) -> NDArray[np.complex128]:
    def transform(taps: Reals, times: Reals) -> NDArray[np.complex128]:
        return np.asarray(np.exp(-2j * np.pi * np.outer(frequencies, times)) @ taps / taps.sum())

    times = (np.arange(-8 * _PULSE_REACH_CHIPS, 8 * _PULSE_REACH_CHIPS) + 0.5) / 8
    taps = polyphase_table(link.pulse, link.rolloff, per_chip)[0]
    sent = transform(pulse_shape(times, link.pulse, link.rolloff), times)
    heard = transform(taps, (len(taps) // 2 - 1 - np.arange(len(taps))) / per_chip)
    return sent * heard * (abs(frequencies) <= per_chip / 2)
