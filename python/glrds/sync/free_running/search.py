"""Search one code over delay, carrier offset and clock drift.

Everything here works on the matched filter's output at two samples per chip. Delays count those
half chips, offsets are in cycles per symbol, and drifts in half chips per symbol.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from ..front_end.samples import power

MAX_CLOCK_ERROR = 50e-6

_GROUP = 8  # Symbols that are summed before drift is allowed for.
_TAIL = 40


@dataclass(frozen=True)
class Peak:
    delay: float  # Of the first chip's centre, in symbol 0.
    offset: float
    drift: float
    strength: float  # Mean correlator power above the floor.
    noise_limit: float  # The strength that noise passes at the false-alarm rate.
    clutter_limit: float  # The same for cross-correlation with other signals.


class Search:
    """Correlates symbol by symbol, and adds the powers over symbols and antennas."""

    def __init__(self, stream: np.ndarray, chips: int, symbols: int) -> None:
        """`stream` is (n, J). Symbol i is sought in samples 2Ni to 2N(i + 2)."""
        self._period = 2 * chips
        self._symbols = symbols
        self._terms = symbols * stream.shape[1]
        # Two symbols long, so that one whole symbol lies inside, whatever its neighbours carry.
        self._size = fft.next_fast_len(2 * self._period)
        spans = np.lib.stride_tricks.sliding_window_view(stream, 2 * self._period, axis=0)
        self._spectra = fft.fft(spans[:: self._period][:symbols], self._size)
        groups = np.array_split(np.arange(symbols), -(-symbols // _GROUP))
        self._groups = [slice(group[0], group[-1] + 1) for group in groups]
        most = round(MAX_CLOCK_ERROR * self._period * symbols) if len(groups) > 1 else 0
        self._drifts = np.array(sorted(range(-most, most + 1), key=abs)) / symbols
        self._middle = (symbols - 1) / 2
        times = [group.mean() - self._middle for group in groups]
        self._shifts = np.rint(np.outer(self._drifts, times)).astype(int) % self._period

    def peak(
        self, code: np.ndarray, offsets: tuple[float, float], false_alarm_rate: float, spread: int
    ) -> Peak:
        """The best cell with an offset in this range. Its own paths lie within `spread` chips."""
        spacing = self._period / self._size
        bins = range(round(offsets[0] / spacing), round(offsets[1] / spacing) + 1)
        stuffed = np.zeros(self._size, np.complex64)
        stuffed[: self._period : 2] = code
        matched = fft.fft(stuffed).conj()
        profile = np.full(self._period, -np.inf)
        floors, best = [], (0, 0, 0)
        for shift in bins:
            cells = self._cells(np.roll(matched, shift))
            # Per offset, because what is left of a tone raises all delays of some offsets.
            floors.append(float(np.median(cells[0])))
            by_delay = cells.max(axis=0) - floors[-1]
            if by_delay.max() > profile.max():
                delay = int(by_delay.argmax())
                best = delay, shift, int(cells[:, delay].argmax())
            profile = np.maximum(profile, by_delay)

        delay, shift, row = best
        trials = len(bins) * len(self._drifts) * self._period
        excess = special.gammainccinv(self._terms, false_alarm_rate / trials)
        excess = excess / special.gammainccinv(self._terms, 0.5) - 1
        guard = min(2 * spread + len(self._drifts) // 2, self._period // 4)
        others = np.roll(profile, -delay)[guard + 1 : self._period - guard]
        return Peak(
            delay - self._drifts[row] * self._middle,
            shift * spacing,
            self._drifts[row],
            float(profile[delay]),
            float(excess * np.median(floors)),
            _tail_limit(others, false_alarm_rate),
        )

    def _cells(self, matched: np.ndarray) -> np.ndarray:
        """Mean power by (drift, delay at the middle symbol)."""
        cells = np.zeros((len(self._drifts), self._period), np.float32)
        for group, shifts in zip(self._groups, self._shifts.T):
            correlation = fft.ifft(self._spectra[group] * matched, overwrite_x=True)
            summed = power(correlation[:, :, : self._period]).sum(axis=(0, 1))
            twice = np.concatenate([summed, summed])
            for row, shift in zip(cells, shifts):
                row += twice[shift : shift + self._period]
        return cells / self._symbols


def _tail_limit(profile: np.ndarray, false_alarm_rate: float) -> float:
    """Extrapolate the highest of the other delays to the false-alarm rate.

    Cross-correlation repeats every symbol, so it does not average out as noise does, but it raises
    many delays alike. If the top m exceed the next by b on average and their tail is exponential,
    a given one exceeds it by t b with probability (1 + t/m)^-m. Bounded codes have lighter tails.
    """
    by_chip = np.maximum.reduceat(profile, np.arange(0, len(profile), 2))
    count = min(_TAIL, len(by_chip) * 3 // 4)
    if count < 2:
        return 0.0
    top = np.sort(by_chip)[-count - 1 :]
    reach = count * math.expm1(math.log(count / false_alarm_rate) / count)
    return float(top[0] + reach * (top[1:] - top[0]).mean())
