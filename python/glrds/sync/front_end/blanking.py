"""Blank pulses and sweeps, which one antenna cannot null."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from ...errors import InputError
from ...limits import MAX_ANTENNAS, check_count, check_memory
from .samples import power
from .spectral import Blockwise, analyse, in_band, synthesise

Filter = Callable[[np.ndarray], np.ndarray]

WORTHWHILE_GAIN = 1.1

_WINDOW_CHIPS = (4, 16, 64, 256, 1024)
_BLOCK_CHIPS = 32768
_FLOOR_QUANTILE = 0.2
_NOISE_BLANKED = 1e-3
_TIME_FRINGE, _CELL_FRINGE = (33, 1), (3, 3)  # Frames and bins around a cell.
_CLEAR = 0.85  # If fewer of those were kept, the cell is near a jammer, not near a noise peak.
_RAMP_SAMPLES = 96  # A sudden gate would cut a wide jammer and its echo at different places.
_PASSES = 2
_BLOCKS_PER_CHOICE = 16


class Blanked(NamedTuple):
    """A block of samples after blanking, and what was done to it."""

    columns: np.ndarray  # The antennas, and last the probe.
    masks: tuple[np.ndarray, ...] = ()  # (frames, size) cells kept in each pass. Size 1 is time.
    truncation: float = 1  # Signal gain that the probe cannot see.
    cost: float = math.inf  # Power left, over the square of the signal's gain.
    share: float = 1  # Of the signal that is kept.

    @property
    def samples(self) -> np.ndarray:
        return self.columns[:, :-1]

    @property
    def windows(self) -> tuple[int, ...]:
        return tuple(mask.shape[1] for mask in self.masks)

    def alike(self, others: np.ndarray) -> np.ndarray:
        """Other (n, J) samples with the same pulses and sweeps zeroed, and their fringes too."""
        for mask in self.masks:
            size = mask.shape[1]
            around = _TIME_FRINGE if size == 1 else _CELL_FRINGE
            clear = ndimage.uniform_filter(mask.astype(np.float32), around, mode="wrap") > _CLEAR
            ramp = _RAMP_SAMPLES // max(size // 2, 1) | 1
            gate = ndimage.minimum_filter1d(clear, ramp, axis=0).astype(np.float32)
            gate = ndimage.uniform_filter1d(gate, ramp, axis=0)
            others = _from_cells(_to_cells(others, size) * gate[:, None], len(others))
        return others


class Blanking:
    """Zero the samples, or the cells of a short-time spectrum, that stand far above the noise.

    A pulse is compact in time, and a sweep under a window that suits its speed. Several windows
    are tried, and the one with the best (share kept)^2 / (power left) wins: the despread SNR of a
    weak signal is proportional to that. The share is measured on a white probe that is blanked
    alike. A second pass serves a second kind of jammer. Where nothing helps, nothing changes.

    With no `samples_per_chip` the signal's band is unknown, and so is the shape of the radio's
    filter. Each frequency then has a noise floor of its own, and steady tones stay.
    """

    def __init__(self, antennas: int, samples_per_chip: float | None, longest: int) -> None:
        """`longest` is the most samples in a block."""
        self._knows_band = samples_per_chip is not None
        self._samples_per_chip = samples_per_chip or 1
        scale = 2 ** round(math.log2(self._samples_per_chip))
        self._sizes = [1, *(max(8, chips * scale) for chips in _WINDOW_CHIPS)]
        self.longest_window = self._sizes[-1]
        self._probe = np.random.default_rng(0).choice([-1, 1], longest).astype(np.float32)
        # On noise, a cell's power summed over the antennas is gamma distributed.
        self._threshold = float(
            special.gammainccinv(antennas, _NOISE_BLANKED)
            / special.gammaincinv(antennas, _FLOOR_QUANTILE)
        )

    def with_windows(
        self, samples: np.ndarray, windows: tuple[int, ...], earlier: Filter | None = None
    ) -> Blanked:
        """`earlier` is a filter that the samples have passed. The probe passes it too."""
        trial, before = self._untouched(samples, earlier)
        for size in windows:
            if (blanked := self._without_outliers(trial, size)) is not trial:
                trial = self._judged(blanked, before)
        return trial

    def with_best_windows(self, samples: np.ndarray, earlier: Filter | None = None) -> Blanked:
        best, before = self._untouched(samples, earlier)
        for _ in range(_PASSES):
            start, cost_to_beat = best, best.cost / WORTHWHILE_GAIN
            for size in self._sizes:
                trial = self._without_outliers(start, size)
                if (
                    trial is not start
                    and (trial := self._judged(trial, before)).cost < cost_to_beat
                ):
                    best, cost_to_beat = trial, trial.cost
            if best is start:
                break
        return best

    def _untouched(self, samples: np.ndarray, earlier: Filter | None) -> tuple[Blanked, np.ndarray]:
        """The samples as they are, and the whole probe's part in the band."""
        probe = (self._probe[: len(samples)] * samples.any(axis=1))[:, None]
        before = self._in_band(probe)[:, 0]
        columns = np.hstack([samples, earlier(probe) if earlier else probe])
        return self._judged(Blanked(columns), before), before

    def _judged(self, trial: Blanked, probe: np.ndarray) -> Blanked:
        after = self._in_band(trial.columns)
        share = float(np.vdot(probe, after[:, -1]).real / (power(probe).sum() or 1))
        gain = share * trial.truncation
        cost = float(power(after[:, :-1]).mean()) / gain**2 if gain > 0.1 else math.inf
        return trial._replace(cost=cost, share=share)

    def _without_outliers(self, trial: Blanked, size: int) -> Blanked:
        """Zero the loud cells. If they hold little power, return the same trial."""
        cells = _to_cells(trial.columns, size)
        level = power(cells[:, :-1]).sum(axis=1)
        if size > 1 and not self._knows_band:
            level /= _floor_by_bin(level)
        inside = level[:, in_band(size, self._samples_per_chip)]
        # Silence, or what the first pass blanked, says nothing about the noise.
        inside = inside[inside > 0]
        if not inside.size:
            return trial
        limit = self._threshold * np.quantile(inside[:: inside.size // 4096 | 1], _FLOOR_QUANTILE)
        if inside[inside > limit].sum() < (1 - 1 / WORTHWHILE_GAIN) * inside.sum():
            return trial
        # A limit within the noise also drops the cells that the signal itself pushes over it.
        near = np.count_nonzero((inside > 0.8 * limit) & (inside < limit / 0.8))
        density = near / math.log(0.8**-2)
        truncation = 1 - density / (np.count_nonzero(inside <= limit) * (cells.shape[1] - 1))
        mask = level <= limit
        columns = _from_cells(cells * mask[:, None], len(trial.columns))
        return Blanked(columns, (*trial.masks, mask), trial.truncation * max(truncation, 0))

    def _in_band(self, columns: np.ndarray) -> np.ndarray:
        """The (bins, columns) of unit-energy transforms over short stretches."""
        if not self._knows_band:
            return columns
        size, count = self.longest_window, columns.shape[1]
        padded = np.pad(columns, ((0, -len(columns) % size), (0, 0)))
        spectra = fft.fft(padded.reshape(-1, size, count), axis=1, norm="ortho")
        return np.asarray(spectra[:, in_band(size, self._samples_per_chip)]).reshape(-1, count)


class Blanker(Blockwise):
    """`Blanking` on a stream."""

    def __init__(self, antennas: int, samples_per_chip: float) -> None:
        antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        if not 1 <= samples_per_chip < math.inf:
            raise InputError("the sample rate is below the chip rate")
        block = _BLOCK_CHIPS * 2 ** round(math.log2(samples_per_chip))
        check_memory("blanking", 200.0 * block * antennas)
        self._blanking = Blanking(antennas, samples_per_chip, 2 * block)
        super().__init__(self._blank, antennas, block, self._blanking.longest_window)
        self._windows: tuple[int, ...] = ()
        self._cost = 0.0
        self._blocks = 0
        self._seen = self._kept = 0.0

    @property
    def blanked_fraction(self) -> float:
        """The share of the signal's time and band that has been blanked so far."""
        return 1 - self._kept / self._seen if self._seen else 0.0

    def _blank(self, samples: np.ndarray) -> np.ndarray:
        if not samples.any():
            return samples
        # Trying every window is slow, so keep the last choice for as long as it does as well.
        best = self._blanking.with_windows(samples, self._windows)
        if self._blocks % _BLOCKS_PER_CHOICE == 0 or best.cost > WORTHWHILE_GAIN * self._cost:
            best = self._blanking.with_best_windows(samples)
            self._windows, self._cost = best.windows, best.cost
        self._blocks += 1
        self._seen += len(samples)
        self._kept += (best.share if best.masks else 1) * len(samples)
        return best.samples


def _to_cells(columns: np.ndarray, size: int) -> np.ndarray:
    return columns[:, :, None] if size == 1 else analyse(columns, size)


def _from_cells(cells: np.ndarray, length: int) -> np.ndarray:
    return cells[:, :, 0] if cells.shape[2] == 1 else synthesise(cells, length)


def _floor_by_bin(level: np.ndarray) -> np.ndarray:
    """(size,): the median of each bin over some hundreds of the frames that are not silent."""
    frames = level[:: len(level) // 256 | 1]
    frames = frames[frames.any(axis=1)]
    if not len(frames):
        return np.ones(level.shape[1], np.float32)
    floor = np.partition(frames, len(frames) // 2, axis=0)[len(frames) // 2]
    return np.asarray(np.maximum(floor, 1e-12 * frames.max()))
