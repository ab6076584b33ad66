"""Refine a search peak, and model that user's signal so that it can be cancelled."""

import numpy as np
from scipy import linalg

from ... import _sync  # type: ignore[attr-defined]
from ...link import Link
from ..front_end.mixing import turn_back
from ..front_end.samples import power
from ..search.grid import limited, vertex
from ..tracking.carrier import strip_data, strongest_line
from .search import MAX_CLOCK_ERROR, Peak

_MOST_REACH = 16  # Half chips on each side of the main path that the model covers.
_SEGMENTS = 16
_MOST_MISS = 2.5  # Cycles a symbol. A strong user shows in the search this far from its carrier.
_CLEAN_CHIPS = 128  # With fewer in a symbol, other users bias the carrier's turn within it.
_OUTSIDE_NATS = 8.0  # How much clearer a carrier must be, if it lies outside the search.
_ABSENT_HALF = 0.3  # Of the other half's power.


class SignalFit:
    """One user in the half-chip stream: a fixed channel, and a free amplitude for each symbol.

    delay, drift, offset, strength: as in `Peak`, but finer.
    excess: the strength over the noise on one antenna.
    direction: (J,) unit response of the main path.
    coherence: from 0 to 1, how clean the carrier is once the data is stripped.
    """

    def __init__(
        self, stream: np.ndarray, link: Link, user: int, peak: Peak, offsets: tuple[float, float]
    ) -> None:
        """`stream` is (n, J), and delays count from its first sample. `offsets` were searched."""
        self.strength = peak.strength
        self.excess = peak.strength / (peak.floor or 1) * stream.shape[1]
        period = 2 * link.chips
        reach = int(np.clip(min(2 * link.channel_chips, link.chips // 2), 2, _MOST_REACH))
        self._reach, self._width = reach, period + 2 * reach
        index = np.arange(1 - link.code_symbols, len(stream) // period)
        starts = np.rint(peak.delay + (period + peak.drift) * index).astype(int) - reach
        is_inside = (starts >= 0) & (starts + self._width <= len(stream))
        index, self._starts = index[is_inside], starts[is_inside]
        codes = link.codes[user].reshape(-1, link.chips)[index % link.code_symbols]
        windows = self._windows(stream)
        order = 2**link.bits_per_symbol
        self._fit_carrier(
            windows[:, reach : reach + period : 2], codes, peak.offset, order, offsets
        )

        within = np.arange(link.chips) / link.chips
        self._codes = (codes * turn_back(-self.offset * within)).astype(np.complex64)
        taps = np.pad(self._codes.conj(), ((0, 0), (0, reach)))  # Each row spans its window.
        rows = np.pad(windows.reshape(-1, stream.shape[1]), ((0, 2 * reach), (0, 0)))
        despread = _sync.despread_symbols(rows, taps, 2, 2 * reach + 1)
        delays = self._starts + reach - period * index
        self._fit_timing(despread[:, reach - 2 : reach + 3], index, delays, period, peak.floor)
        self._fit_channel(despread)

    def add_to(self, stream: np.ndarray, gain: float) -> None:
        chips = np.zeros(len(stream), np.complex64)
        places = self._starts[:, None] + 2 * np.arange(self._codes.shape[1])
        np.add.at(chips, places, gain * self._amplitudes[:, None] * self._codes)
        earlier = np.lib.stride_tricks.sliding_window_view(
            np.pad(chips, (2 * self._reach, 0)), len(self._taps)
        )
        stream += np.ascontiguousarray(earlier) @ self._taps[::-1].copy()

    def explains_its_symbols(self, stream: np.ndarray) -> bool:
        """Whether what moves with this user's symbols in `stream` looks like its code.

        A code that only picks up another signal takes on that signal's symbols. The waveform that
        goes with them is then the other's, and lies mostly outside the span of this code's delays.
        """
        if (self._codes != self._codes[0]).any():
            return True  # A code that changes from symbol to symbol follows no other signal.
        windows = self._windows(stream)
        waveform = np.tensordot(self._amplitudes.conj(), windows, 1)
        by_chance = power(windows).sum() / len(windows)
        # Two samples a chip, so a span of the delays covers about this share of any waveform.
        share = min(1, 2 * self._reach / (self._width - 2 * self._reach))
        needed = (2 + share) / 3 * (power(waveform).sum() - by_chance)
        stuffed = np.kron(self._codes[0], [1, 0])
        return bool(sum(power(np.convolve(stuffed, taps)).sum() for taps in self._taps.T) > needed)

    def _windows(self, stream: np.ndarray) -> np.ndarray:
        """(symbols, width, J)."""
        return stream[self._starts[:, None] + np.arange(self._width)]

    def _fit_channel(self, despread: np.ndarray) -> None:
        """`despread` is (symbols, lags, J). The amplitudes have unit norm."""
        self._amplitudes = _principal(despread.reshape(len(despread), -1))[0]
        response = np.tensordot(self._amplitudes.conj(), despread, 1)
        spectra = power(np.fft.fft(self._codes[:_SEGMENTS], self._width // 2)).mean(axis=0)
        by_lag = np.kron(np.fft.ifft(spectra), [1, 0])[: len(response)]
        gram = linalg.toeplitz(by_lag / by_lag[0].real) + 1e-4 * np.eye(len(response))
        energy = power(self._amplitudes) @ power(self._codes).sum(axis=1)
        self._taps = (np.linalg.solve(gram, response) / energy).astype(np.complex64)

    def _fit_carrier(
        self,
        chips: np.ndarray,
        codes: np.ndarray,
        rough: float,
        order: int,
        offsets: tuple[float, float],
    ) -> None:
        """Stripping the data leaves the offset ambiguous by 1/order cycles per symbol.

        The power collected within each symbol, which does not depend on the data, settles that.
        The carrier may lie outside the `offsets` that were searched.
        """
        length = codes.shape[1]
        taps = codes.conj() * turn_back(rough * np.arange(length) / length)
        edges = np.unique(np.linspace(0, length, _SEGMENTS + 1).astype(int))
        parts = np.add.reduceat(chips * taps[..., None].astype(np.complex64), edges[:-1], axis=1)
        self.direction = _principal(parts.sum(axis=1))[1]
        parts = parts @ self.direction.conj()
        middles = (edges[:-1] + edges[1:]) / (2 * length)

        trials = rough + np.linspace(-_MOST_MISS, _MOST_MISS, 161)
        # Off its carrier, a channel code under a long code turns into its neighbour's.
        if length < _CLEAN_CHIPS or (codes != codes[0]).any():
            trials = np.clip(np.clip(trials, rough - 0.75, rough + 0.75), *offsets)
        symbols = parts @ turn_back(np.outer(middles, trials - rough))
        best = int(power(symbols).sum(axis=0).argmax())
        stripped = strip_data(symbols[:, best], order)
        low, high = order * trials[best] - 0.5, order * trials[best] + 0.5
        line, significance = strongest_line(stripped, low, high)
        low, high = max(low, order * offsets[0]), min(high, order * offsets[1])
        if low <= high:
            inside = strongest_line(stripped, low, high)
            # A short look has few symbols to prove anything with.
            if significance - inside[1] < min(_OUTSIDE_NATS, len(stripped) / 8):
                line, significance = inside
        self.offset = line / order
        self.coherence = significance / len(stripped)

    def _fit_timing(
        self, despread: np.ndarray, index: np.ndarray, delays: np.ndarray, period: int, floor: float
    ) -> None:
        """Draw a line through the delays of the two halves. `despread` has five lags."""
        levels = power(despread @ self.direction.conj())
        times, found, strengths = [], [], []
        for half in np.array_split(np.arange(len(index)), 2):
            size = np.sqrt(levels[half].mean(axis=0))
            best = 1 + int(size[1:-1].argmax())
            times.append(index[half].mean())
            found.append(delays[half].mean() + best - 2 + vertex(*size[best - 1 : best + 2]))
            strengths.append(size[best] ** 2 - floor / len(self.direction))
        if min(strengths) < _ABSENT_HALF * max(strengths):  # The user starts or stops in between.
            self.drift, self.delay = 0.0, float(found[np.argmax(strengths)])
            return
        most = 1.5 * MAX_CLOCK_ERROR * period
        self.drift = limited((found[1] - found[0]) / (times[1] - times[0]), most)
        self.delay = float(np.mean(found) - self.drift * np.mean(times))


def _principal(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors u and v such that the matrix is closest to a multiple of outer(u, v)."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left[:, 0], right[0]
