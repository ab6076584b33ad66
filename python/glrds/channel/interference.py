"""Noise and jammers as the array receives them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..link.checks import check_real
from .array import steering
from .jammers import MAX_DB, Jammer, Tone, as_list
from .scenario import Scenario
from .streams import BLOCK_SAMPLES, Blocks, Samples, generator, phasor, white_noise
from .waveforms import Indices, draw_waveform


class DrawnJammer:
    """One jammer of one draw.

    Attributes:
        settings: the Tone, Noise, Sweep, Pulse or Recorded that it was drawn from.
        power: per sample and antenna while on. One user's is 1 / N.
        frequency: its (first) centre in cycles per chip; None for a recording.
        directions: (paths,) degrees at symbol 0; see also `directions_at`.
        delays: (paths,) samples.
    """

    def __init__(self, scenario: Scenario, index: int, seed: int, rate: float) -> None:
        self.settings: Jammer = scenario.jammers[index]
        self._chips, self._antennas = scenario.chips, scenario.antennas
        self._symbol_samples = scenario.chips * rate
        self.follow(scenario.jammer_db)

        paths = self.settings.paths
        angle, phase, spacing = generator(seed, "jammer", index, 0).random((paths, 3)).T
        self.directions = (2 * angle - 1) * scenario.max_angle_deg
        if self.settings.angle_deg is not None:
            given = as_list(self.settings.angle_deg)
            self.directions[: len(given)] = given
        chips_late = np.r_[0, np.cumsum(1 + (spacing[1:] < 0.5))]
        self.delays = np.rint(chips_late * rate).astype(int)
        powers = 0.5 ** np.arange(paths)
        self._gains = np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * phase)

        # As a real product, which BLAS does faster than a complex one this thin.
        by_part = self._responses(0)[:, None] * np.array([[1], [1j]])
        self._real_mixing = by_part.astype(np.complex64).reshape(2 * paths, -1).view(np.float32)

        rng = generator(seed, "jammer", index, 1)
        self._waveform = draw_waveform(self.settings, scenario.chips, rate, rng)
        self.frequency = self._waveform.frequency
        self._stop = math.inf if self.settings.stop is None else self.settings.stop
        self._always_on = self.settings.start == 0 and self._stop == math.inf
        moves = bool(self.settings.degrees_per_symbol)
        self.stationary = self._waveform.stationary and self._always_on and not moves
        self._history: Samples = np.zeros(0, np.complex64)
        self._first_block: Samples | None = None
        self._cycles_per_sample = (self.frequency or 0) / rate

    def follow(self, jammer_db: float) -> None:
        own = self.settings.power_db
        self.power = 10 ** ((jammer_db if own is None else own) / 10) / self._chips

    def directions_at(self, symbol: ArrayLike) -> NDArray[np.float64]:
        """(..., paths) degrees. A path that turns past end-fire comes back as its mirror image."""
        turned = self.settings.degrees_per_symbol * np.asarray(symbol)[..., None]
        return np.asarray(np.degrees(np.arcsin(np.sin(np.radians(self.directions + turned)))))

    def _responses(self, symbol: ArrayLike) -> NDArray[np.complex128]:
        return steering(self.directions_at(symbol), self._antennas) * self._gains[:, None]

    def _on(self, times: Indices) -> NDArray[np.bool_]:
        symbols = np.maximum(times, 0) / self._symbol_samples
        return (symbols >= self.settings.start) & (symbols < self._stop)

    def block(self, first: int) -> Samples:
        """(BLOCK_SAMPLES, J) samples of unit power. Blocks must be asked for in order."""
        if first and self._first_block is not None:
            return np.asarray(self._first_block * phasor(self._cycles_per_sample * first))
        block = self._any_block(first)
        if self.stationary and isinstance(self.settings, Tone):
            self._first_block = block.copy()  # Each later block is this one, turned.
        return block

    def _any_block(self, first: int) -> Samples:
        reach, end = self.delays[-1], first + BLOCK_SAMPLES
        times = np.arange(first - reach + len(self._history), end)
        fresh = self._waveform.next(times)
        if not self._always_on:
            fresh = fresh * self._on(times)
        arrivals = fresh[:, None]
        if reach:
            sent = np.concatenate([self._history, fresh])
            self._history = sent[BLOCK_SAMPLES:]
            arrivals = np.stack([sent[reach - delay :][:BLOCK_SAMPLES] for delay in self.delays], 1)
        if not self.settings.degrees_per_symbol:
            return np.asarray(arrivals.view(np.float32) @ self._real_mixing).view(np.complex64)
        # Like the fading, a direction holds for a symbol.
        symbols = (np.arange(first, end) // self._symbol_samples).astype(int)
        responses = self._responses(np.arange(symbols[0], symbols[-1] + 1)).astype(np.complex64)
        return np.asarray(np.einsum("np,npj->nj", arrivals, responses[symbols - symbols[0]]))

    def covariance(self, symbol: int, window: int) -> NDArray[Any]:
        """(M, M) over the `window` chips from the start of `symbol`, antenna fastest."""
        reach, first = self.delays[-1], symbol * self._chips
        times = np.arange(first - reach, first + window)
        sent = self._waveform.covariance(times) * np.outer(self._on(times), self._on(times))
        rows = np.arange(window)
        responses = self._responses((first + rows) // self._chips)
        mixing = np.zeros((window, self._antennas, len(times)), complex)
        for path, delay in enumerate(self.delays):
            mixing[rows, :, rows + reach - delay] += responses[:, path]
        mixing = mixing.reshape(-1, len(times))
        return np.asarray(self.power * mixing @ sent @ mixing.conj().T)


class Interference:
    """Noise plus jammers at `rate` samples per chip, the same for any chunking.

    `noise_power` is N0, the power per chip after a matched filter. A symbol's mean energy is 1.
    """

    def __init__(self, scenario: Scenario, seed: int, rate: float = 1) -> None:
        self.jammers = [DrawnJammer(scenario, i, seed, rate) for i in range(len(scenario.jammers))]
        self._streams = [Blocks(jammer.block, scenario.antennas) for jammer in self.jammers]
        self._rng = generator(seed, "noise")
        self._antennas, self._rate = scenario.antennas, rate
        self.set_snr_db(scenario.snr_db)

    def set_snr_db(self, snr_db: float) -> None:
        self.noise_power = 10 ** (-check_real("snr_db", snr_db, -MAX_DB, MAX_DB) / 10)

    def set_jammer_db(self, jammer_db: float) -> None:
        jammer_db = check_real("jammer_db", jammer_db, -MAX_DB, MAX_DB)
        for jammer in self.jammers:
            jammer.follow(jammer_db)

    @property
    def power(self) -> float:
        """Per sample and antenna, while every jammer is on."""
        return self.noise_power * self._rate + sum(jammer.power for jammer in self.jammers)

    def add_to(self, samples: Samples) -> None:
        """Add the next stretch to contiguous (n, J) samples."""
        for first in range(0, len(samples), BLOCK_SAMPLES):
            part = samples[first : first + BLOCK_SAMPLES]
            total = part.view(np.float32)
            total += white_noise(self._rng, part.shape, self.noise_power * self._rate).view(
                np.float32
            )
            for jammer, stream in zip(self.jammers, self._streams, strict=True):
                parts = stream.read(len(part)).view(np.float32)
                parts *= np.float32(jammer.power**0.5)
                total += parts
