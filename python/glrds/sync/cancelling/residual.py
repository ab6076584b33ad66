"""The samples less the best estimate so far of every transmission."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _cancelling  # type: ignore[attr-defined]
from ..front_end.matched_filter import MatchedFilter
from ..front_end.samples import energy, power
from .frames import Cells, FrameGrid, Reals
from .weights import TILE_FRAMES, fit_weights

_USUAL_GAIN_SPREAD = 0.03  # In power. Fading and jammers alone make antennas differ this much.


class Weighting(NamedTuple):
    """The weights of a run of frames, in the form that the kernels take."""

    matrices: Cells  # (tiles, bands, J, J)
    scales: NDArray[np.float32]  # (frames, bands)
    frames_into_tile: int

    def for_kernels(self) -> Any:
        return _cancelling.Weights(self.matrices, self.scales, TILE_FRAMES, self.frames_into_tile)

    def tile_of_each_frame(self) -> NDArray[np.int64]:
        return (np.arange(len(self.scales)) + self.frames_into_tile) // TILE_FRAMES


class Residual:
    """A window of `capacity` frames that slides along the stream, with its weights.

    Frames are named by ranges of their numbers in the stream. Those from `end` on have not been
    heard, and neither has digital silence. They have no weight.
    """

    def __init__(self, grid: FrameGrid, antennas: int, first: int, capacity: int) -> None:
        self.grid, self.antennas = grid, antennas
        self.first = self.end = first
        tiles = -(-capacity // TILE_FRAMES)
        frames = tiles * TILE_FRAMES
        self._cells = np.zeros((frames, antennas, len(grid.bins)), np.complex64)
        self._received = np.zeros((frames, antennas))
        self._is_heard = np.zeros(frames, bool)
        self._scales = np.zeros((frames, grid.bands), np.float32)
        self._levels = np.zeros(frames)
        self._full, self._mild = np.zeros((2, tiles, grid.bands, antennas, antennas), np.complex64)
        self._stale = np.zeros(tiles, bool)

    def _rows(self, frames: range) -> slice:
        return slice(frames.start - self.first, frames.stop - self.first)

    def _tiles(self, frames: range) -> slice:
        rows = self._rows(frames)
        return slice(rows.start // TILE_FRAMES, -(-rows.stop // TILE_FRAMES))

    def read(self, source: MatchedFilter, count: int) -> None:
        """Take the next `count` frames from `source`, which then forgets what is used up."""
        if count <= 0:
            return
        grid = self.grid
        length = (count + 1) * grid.hop * grid.phases
        cells = grid.analyse_samples(source.chips(self.end * grid.hop, length, 1 / grid.phases))
        frames = range(self.end, self.end + len(cells))
        self.cells_to_change(frames)[...] = cells
        self._received[self._rows(frames)] = energy(cells) / cells.shape[2]
        self._is_heard[self._rows(frames)] = self._received[self._rows(frames)].any(axis=1)
        self.end = frames.stop
        source.forget_before(self.end * grid.hop)

    def forget_before(self, frame: int) -> None:
        tiles = (frame - self.first) // TILE_FRAMES
        if tiles <= 0:
            return
        by_frame = self._cells, self._received, self._is_heard, self._scales, self._levels
        by_tile = self._full, self._mild, self._stale
        for arrays, count in (by_frame, tiles * TILE_FRAMES), (by_tile, tiles):
            for array in arrays:
                # In more than one dimension, NumPy would first copy what overlaps.
                flat, dropped = array.reshape(-1), array[:count].size
                flat[:-dropped] = flat[dropped:]
                flat[-dropped:] = 0
        self.first += tiles * TILE_FRAMES

    def cells(self, frames: range) -> Cells:
        """(frames, J, bins)."""
        return self._cells[self._rows(frames)]

    def cells_to_change(self, frames: range) -> Cells:
        self._stale[self._tiles(frames)] = True
        return self.cells(frames)

    def refit_weights(self) -> None:
        """Bring the weights up to date wherever the cells have changed."""
        stale = self._stale & self._is_heard.reshape(len(self._stale), -1).any(axis=1)
        if stale.any():
            rows = np.repeat(stale, TILE_FRAMES)
            fitted = fit_weights(self._cells[rows], self._received[rows])
            self._full[stale], self._mild[stale], self._scales[rows], self._levels[rows] = fitted
        self._stale[:] = False

    def weighting(self, frames: range, mild: bool = False) -> Weighting:
        """Full weights would null a strong signal that is not yet cancelled. Mild ones keep it."""
        rows = self._rows(frames)
        matrices = (self._mild if mild else self._full)[self._tiles(frames)]
        return Weighting(matrices, self._scales[rows], rows.start % TILE_FRAMES)

    def level_db(self, frames: range) -> float:
        """The mean level of the heard frames, as of the last refit. Infinite if there are none."""
        rows = self._rows(frames)
        heard = self._is_heard[rows]
        count = np.count_nonzero(heard)
        return float(self._levels[rows] @ heard) / count * 10 / math.log(10) if count else math.inf

    def antenna_gains(self, frames: range) -> Reals:
        """(J,) 1, but for an antenna that hears far less than the loudest: then its amplitude.

        It is the median over frequency, so a tone on one antenna does not count.
        """
        powers = np.median(power(self.cells(frames)[::4]).sum(axis=0, dtype=float), axis=1)
        return np.sqrt(np.minimum(powers / max(_USUAL_GAIN_SPREAD * powers.max(), 1e-300), 1))

    def weighted_chips(self, frames: range, delay: float = 0) -> Cells:
        """(J, (frames + 1) hop) chips under the mild weights, matched to a path `delay` chips late.

        The first hop and the last are incomplete.
        """
        grid = self.grid
        response = (grid.pulse * np.exp(-2j * np.pi * delay * grid.frequencies)).conj()
        weights = self.weighting(frames, mild=True).for_kernels()
        spectra = _cancelling.weigh(
            self.cells(frames), weights, response.astype(np.complex64), grid.size
        )
        return grid.synthesise_chips(spectra.swapaxes(0, 1))
