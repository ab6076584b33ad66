"""Blank pulses and sweeps, which one antenna cannot null."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ...errors import InputError
from ...limits import MAX_ANTENNAS, check_count, check_memory
from .samples import power
from .spectral import Blockwise, analyse, in_band, synthesise

_WINDOW_CHIPS = (4, 16, 64, 256, 1024)
_BLOCK_CHIPS = 32768
_FLOOR_QUANTILE = 0.2
_NOISE_BLANKED = 1e-3
_WORTHWHILE_GAIN = 1.1
_PASSES = 2
_BLOCKS_PER_CHOICE = 16


class _Trial(NamedTuple):
    columns: np.ndarray  # The antennas, and last the probe.
    windows: tuple[int, ...] = ()  # The sizes applied so far; 1 is blanking in time.
    truncation: float = 1  # Signal gain that the probe cannot see.


class Blanker(Blockwise):
    """Zero the samples, or the cells of a short-time spectrum, that stand far above the noise.

    A pulse is compact in time, and a sweep under a window that suits its speed. Several windows
    are tried, and the one with the best (share kept)^2 / (power left) wins: the despread SNR of a
    weak signal is proportional to that. The share is measured on a white probe that is blanked
    alike. A second pass serves a second kind of jammer. Where nothing helps, nothing changes.
    """

    def __init__(self, antennas: int, samples_per_chip: float) -> None:
        antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        if not 1 <= samples_per_chip < math.inf:
            raise InputError("the sample rate is below the chip rate")
        scale = 2 ** round(math.log2(samples_per_chip))
        check_memory("blanking", 200.0 * _BLOCK_CHIPS * scale * antennas)
        self._sizes = [1, *(max(8, chips * scale) for chips in _WINDOW_CHIPS)]
        super().__init__(self._blank, antennas, _BLOCK_CHIPS * scale, self._sizes[-1])
        self._samples_per_chip = samples_per_chip
        self._probe = np.random.default_rng(0).choice([-1, 1], 2 * _BLOCK_CHIPS * scale)
        # On noise, a cell's power summed over the antennas is gamma distributed.
        self._threshold = float(
            special.gammainccinv(antennas, _NOISE_BLANKED)
            / special.gammaincinv(antennas, _FLOOR_QUANTILE)
        )
        self._windows: tuple[int, ...] = ()
        self._cost = 0.0
        self._blocks = 0
        self._seen = self._kept = 0.0

    @property
    def blanked_fraction(self) -> float:
        """The share of the signal's time and band that has been blanked so far."""
        return 1 - self._kept / self._seen if self._seen else 0.0

    def _blank(self, samples: np.ndarray) -> np.ndarray:
        probe = self._probe[: len(samples)].astype(np.float32) * samples.any(axis=1)
        untouched = _Trial(np.column_stack([samples, probe]))
        before = self._in_band(untouched)
        if not before[:, -1].any():
            return samples

        def judge(trial: _Trial) -> tuple[float, float]:
            """The cost, and the share kept."""
            if trial is untouched:
                return float(power(before[:, :-1]).mean()), 1.0
            after = self._in_band(trial)
            share = float(np.vdot(before[:, -1], after[:, -1]).real / power(before[:, -1]).sum())
            gain = share * trial.truncation
            return float(power(after[:, :-1]).mean()) / gain**2 if gain > 0.1 else math.inf, share

        # Trying every window is slow, so keep the last choice for as long as it does as well.
        best = untouched
        for size in self._windows:
            best = self._without_outliers(best, size)
        cost, share = judge(best)
        if self._blocks % _BLOCKS_PER_CHOICE == 0 or cost > _WORTHWHILE_GAIN * self._cost:
            best, (cost, share) = untouched, judge(untouched)
            for _ in range(_PASSES):
                start, cost_to_beat = best, cost / _WORTHWHILE_GAIN
                for size in self._sizes:
                    trial = self._without_outliers(start, size)
                    if trial is not start and (verdict := judge(trial))[0] < cost_to_beat:
                        best, (cost, share), cost_to_beat = trial, verdict, verdict[0]
                if best is start:
                    break
            self._windows, self._cost = best.windows, cost
        self._blocks += 1
        self._seen += len(samples)
        self._kept += share * len(samples)
        return best.columns[:, :-1]

    def _without_outliers(self, trial: _Trial, size: int) -> _Trial:
        """Zero the loud cells. If they hold little power, return the same trial."""
        cells = trial.columns[:, :, None] if size == 1 else analyse(trial.columns, size)
        level = power(cells[:, :-1]).sum(axis=1)
        inside = level[:, in_band(size, self._samples_per_chip)]
        # Silence, or what the first pass blanked, says nothing about the noise.
        inside = inside[inside > 0]
        if not inside.size:
            return trial
        limit = self._threshold * np.quantile(inside[:: inside.size // 4096 | 1], _FLOOR_QUANTILE)
        if inside[inside > limit].sum() < (1 - 1 / _WORTHWHILE_GAIN) * inside.sum():
            return trial
        # A limit within the noise also drops the cells that the signal itself pushes over it.
        density = np.count_nonzero((inside > 0.8 * limit) & (inside < limit / 0.8)) / math.log(
            0.8**-2
        )
        truncation = 1 - density / (np.count_nonzero(inside <= limit) * (cells.shape[1] - 1))
        cells = cells * (level <= limit)[:, None]
        columns = cells[:, :, 0] if size == 1 else synthesise(cells, len(trial.columns))
        return _Trial(columns, (*trial.windows, size), trial.truncation * max(truncation, 0))

    def _in_band(self, trial: _Trial) -> np.ndarray:
        """The (bins, columns) of unit-energy transforms over short stretches."""
        size = self._sizes[-1]
        padded = np.pad(trial.columns, ((0, -len(trial.columns) % size), (0, 0)))
        spectra = fft.fft(padded.reshape(-1, size, padded.shape[1]), axis=1, norm="ortho")
        return np.asarray(spectra[:, in_band(size, self._samples_per_chip)]).reshape(
            -1, padded.shape[1]
        )
