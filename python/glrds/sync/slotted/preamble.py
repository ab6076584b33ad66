"""The part of a link's training that the packet finder uses, and the carriers that it tries."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, warn
from ...link import Link
from ..front_end.mixing import turn_back
from ..search.grid import spaced

_FEWEST_SYMBOLS = 4
_FEWEST_SAFE_BITS = 24
_MOST_SYMBOLS = 256
_STEADY_CHIPS = 16384  # A clock that is 50 ppm off drifts 0.8 chips over these.
_CARRIER_SPACING = 0.5  # Cycles per symbol; midway between two, despreading loses 0.9 dB.


class Preamble:
    """Offsets are in cycles per symbol.

    Attributes:
        training: (K, T) the first symbols, as many as stay coherent.
        carriers: coarse offsets, so far apart that each needs its own despreading.
        fine_range: how far from its nearest coarse offset a user may be.
    """

    def __init__(self, link: Link, chip_rate: float) -> None:
        if len(link.training) < _FEWEST_SYMBOLS:
            raise InputError(
                f"finding packets needs at least {_FEWEST_SYMBOLS} training symbols, "
                f"and the link has {len(link.training)}"
            )
        self.link, self.is_long = link, link.code_symbols > 1
        self.users, self.chips, self.window = link.users, link.chips, link.channel_chips
        self.symbols = min(len(link.training), _MOST_SYMBOLS, max(16, _STEADY_CHIPS // self.chips))
        self.training = np.ascontiguousarray(link.training[: self.symbols].T)
        self.length = self.symbols * self.chips
        bits = link.training.size * link.bits_per_symbol
        if bits < _FEWEST_SAFE_BITS:
            warn(f"the training holds only {bits} bits, so data may be taken for a packet's start")

        self.max_offset = 0.01
        if link.max_offset_hz is not None:
            if link.max_offset_hz > chip_rate / 4:
                raise InputError(
                    f"max_offset_hz ({link.max_offset_hz:g}) is over a quarter of the chip rate "
                    f"({chip_rate:g}); tune closer first"
                )
            self.max_offset = link.max_offset_hz * self.chips / chip_rate
        self.carriers = spaced(self.max_offset, _CARRIER_SPACING)
        self.fine_range = self.max_offset / len(self.carriers)

    def code_taps(self, offsets: ArrayLike) -> NDArray[np.complex64]:
        """(K, P, N) conjugated codes that also undo an offset, one for all users or one for each.

        P is 1, or under long codes the number of symbols that a code spans.
        """
        cycles = np.reshape(offsets, (-1, 1, 1)) * np.arange(self.chips) / self.chips
        codes = self.link.codes.reshape(self.users, -1, self.chips)
        return np.asarray(codes.conj() * turn_back(cycles), np.complex64)

    def training_taps(self, offsets: ArrayLike) -> NDArray[np.complex64]:
        """The same, with P either 1 or the training's length T."""
        taps = self.code_taps(offsets)
        return taps[:, np.arange(self.symbols) % taps.shape[1]] if self.is_long else taps

    def autocorrelation(self, lags: int) -> NDArray[np.complex128]:
        """(K, lags): the sum over t of c[t + lag] conj(c[t])."""
        spectra = np.fft.fft(self.training_taps(0).conj(), self.chips + lags)
        return np.fft.ifft((abs(spectra) ** 2).mean(axis=1))[:, :lags]
