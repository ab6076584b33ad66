"""Refine a search peak, and model that user's signal so that it can be cancelled."""

import numpy as np

from ..front_end.samples import power
from ..search.grid import limited, vertex
from ..tracking.carrier import strip_data, strongest_line
from .search import MAX_CLOCK_ERROR, Peak

MAX_REACH = 16  # Half chips on each side of the main path that the model covers.

_SEGMENTS = 8


class SignalFit:
    """One user in the half-chip stream: a fixed channel, and a free amplitude for each symbol.

    delay, drift, offset: as in `Peak`, but finer. direction: (J,) unit response of the main path.
    coherence: from 0 to 1, how clean the carrier is once the data is stripped.
    """

    def __init__(
        self,
        stream: np.ndarray,
        code: np.ndarray,
        peak: Peak,
        symbols: int,
        *,
        order: int,
        spread: int,
        max_offset: float,
    ) -> None:
        """`stream` is (n, J), and delays count from its first sample."""
        self.strength = peak.strength
        period = 2 * len(code)
        reach = int(np.clip(min(2 * spread, len(code) // 2), 2, MAX_REACH))
        self._reach, width = reach, period + 2 * reach
        centres = np.rint(peak.delay + (period + peak.drift) * np.arange(symbols)).astype(int)
        index = np.flatnonzero((centres >= reach) & (centres - reach + width <= len(stream)))
        self._starts = centres[index] - reach
        windows = np.lib.stride_tricks.sliding_window_view(stream, width, axis=0)[self._starts]
        self._fit_carrier(
            windows[:, :, reach : reach + period : 2], code, peak.offset, order, max_offset
        )

        shifted = np.zeros((2 * reach + 1, width), np.complex64)
        modulated = code * np.exp(2j * np.pi * self.offset * np.arange(len(code)) / len(code))
        for tap, row in enumerate(shifted):
            row[tap : tap + period : 2] = modulated
        despread = (windows.reshape(-1, width) @ shifted.conj().T).reshape(*windows.shape[:2], -1)
        self._fit_timing(
            despread[:, :, reach - 2 : reach + 3], index, centres[index] - period * index, period
        )

        self._amplitudes = _principal(despread.reshape(len(index), -1))[0]
        response = np.tensordot(self._amplitudes.conj(), despread, 1)
        gram = shifted.conj() @ shifted.T + 1e-4 * np.eye(len(shifted))
        self._signature = (shifted.T @ np.linalg.solve(gram, response.T)).astype(np.complex64)

    def add_to(self, stream: np.ndarray, gain: float) -> None:
        for start, amplitude in zip(self._starts, gain * self._amplitudes):
            stream[start : start + len(self._signature)] += amplitude * self._signature

    def explains_its_symbols(self, stream: np.ndarray) -> bool:
        """Whether what moves with this user's symbols in `stream` looks like its code.

        A code that only picks up another signal takes on that signal's symbols. The waveform that
        goes with them is then the other's, and lies mostly outside the span of this code's delays.
        """
        width = len(self._signature)
        windows = np.lib.stride_tricks.sliding_window_view(stream, width, axis=0)[self._starts]
        waveform = np.tensordot(self._amplitudes.conj(), windows, 1)
        by_chance = power(windows).sum() / len(windows)
        # Two samples a chip, so a span of the delays covers about this share of any waveform.
        share = min(1, 2 * self._reach / (width - 2 * self._reach))
        needed = (2 + share) / 3 * (power(waveform).sum() - by_chance)
        return bool(power(self._signature).sum() > needed)

    def _fit_carrier(
        self, chips: np.ndarray, code: np.ndarray, rough: float, order: int, max_offset: float
    ) -> None:
        """Stripping the data leaves the offset ambiguous by 1/order cycles per symbol.

        The power collected within each symbol, which does not depend on the data, settles that.
        """
        time = np.arange(len(code)) / len(code)
        wiped = chips * (code.conj() * np.exp(-2j * np.pi * rough * time)).astype(np.complex64)
        edges = np.unique(np.linspace(0, len(code), _SEGMENTS + 1).astype(int))
        parts = np.add.reduceat(wiped, edges[:-1], axis=2)
        self.direction = _principal(parts.sum(axis=2))[1]
        parts = np.tensordot(parts, self.direction.conj(), (1, 0))
        middles = (edges[:-1] + edges[1:]) / (2 * len(code))

        def symbols_at(offset: float) -> np.ndarray:
            return np.asarray(parts @ np.exp(-2j * np.pi * (offset - rough) * middles))

        limit = max_offset + 0.25 / order
        trials = np.clip(rough + np.linspace(-0.75, 0.75, 49), -limit, limit)
        coarse = max(trials, key=lambda offset: power(symbols_at(offset)).sum())
        low, high = max(coarse - 0.5 / order, -limit), min(coarse + 0.5 / order, limit)
        stripped = strip_data(symbols_at(coarse), order)
        line, significance = strongest_line(stripped, order * low, order * high)
        self.offset = line / order
        self.coherence = significance / len(stripped)

    def _fit_timing(
        self, despread: np.ndarray, index: np.ndarray, delays: np.ndarray, period: int
    ) -> None:
        """Draw a line through the delays of the two halves. `despread` has five taps."""
        levels = power(np.tensordot(despread, self.direction.conj(), (1, 0)))
        times, found = [], []
        for half in np.array_split(np.arange(len(index)), 2):
            size = np.sqrt(levels[half].mean(axis=0))
            best = 1 + int(size[1:-1].argmax())
            times.append(index[half].mean())
            found.append(delays[half].mean() + best - 2 + vertex(*size[best - 1 : best + 2]))
        most = 1.5 * MAX_CLOCK_ERROR * period
        self.drift = limited((found[1] - found[0]) / (times[1] - times[0]), most)
        self.delay = float(np.mean(found) - self.drift * np.mean(times))


def _principal(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors u and v such that the matrix is closest to a multiple of outer(u, v)."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left[:, 0], right[0]
