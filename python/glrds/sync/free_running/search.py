"""Search one code over delay, carrier offset and clock drift.

Everything here works on the matched filter's output at two samples per chip. Delays count those
half chips, offsets are in cycles per symbol, and drifts in half chips per symbol.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from ...link import Link
from ..front_end.samples import power

MAX_CLOCK_ERROR = 50e-6

_GROUP = 8  # Symbols that are summed before drift is allowed for.
_TAIL = 40
_OFFSET_SPACING = 0.5  # Cycles a symbol. Midway between two, despreading loses 0.9 dB.
_REPEATING_SYMBOLS = 16  # Under a longer code, cross-correlation averages out as noise does.


@dataclass(frozen=True)
class Peak:
    delay: float  # Of the first chip's centre, in symbol 0.
    offset: float
    drift: float
    strength: float  # Mean correlator power above the floor.
    floor: float  # The same power where there is only noise.
    noise_limit: float  # The strength that noise passes at the false-alarm rate.
    clutter_limit: float  # The same for cross-correlation with other signals.


class Search:
    """Correlates symbol by symbol, and adds the powers over symbols and antennas."""

    def __init__(self, stream: np.ndarray, link: Link, symbols: int) -> None:
        """`stream` is (n, J). Symbol i is sought over one period of the code, from sample 2Ni."""
        self._symbol = 2 * link.chips
        self._period = self._symbol * link.code_symbols
        self._symbols = symbols
        sent = link.symbol_codes(np.arange(link.code_symbols)).any(axis=2).mean(axis=1).min()
        self._terms = max(1, symbols * stream.shape[1] * sent)
        # Overlap and save. Each span is a symbol longer than the delays that it serves.
        self._hop = self._symbol * min(link.code_symbols, 3)
        self._size = fft.next_fast_len(self._hop + self._symbol)
        self._spans = -(-(self._period + self._hop - self._symbol) // self._hop)
        length = (
            (symbols - 1) * self._symbol // self._hop + self._spans
        ) * self._hop + self._symbol
        padded = np.pad(stream[:length], ((0, max(0, length - len(stream))), (0, 0)))
        spans = np.lib.stride_tricks.sliding_window_view(padded, self._hop + self._symbol, axis=0)
        self._spectra = fft.fft(spans[:: self._hop], self._size)
        groups = np.array_split(np.arange(symbols), -(-symbols // _GROUP))
        self._groups = [slice(group[0], group[-1] + 1) for group in groups]
        most = round(MAX_CLOCK_ERROR * self._symbol * symbols) if len(groups) > 1 else 0
        self._drifts = np.array(sorted(range(-most, most + 1), key=abs)) / symbols
        self._middle = (symbols - 1) / 2
        times = [group.mean() - self._middle for group in groups]
        self._shifts = np.rint(np.outer(self._drifts, times)).astype(int) % self._period

    def peak(
        self, code: np.ndarray, offsets: tuple[float, float], false_alarm_rate: float, spread: int
    ) -> Peak:
        """The best cell with an offset in this range. Its own paths lie within `spread` chips."""
        stride = round(_OFFSET_SPACING * self._size / self._symbol)
        spacing = stride * self._symbol / self._size
        bins = range(round(offsets[0] / spacing), round(offsets[1] / spacing) + 1)
        by_symbol = code.reshape(-1, self._symbol // 2)[: self._symbols]
        stuffed = np.zeros((len(by_symbol), self._size), np.complex64)
        stuffed[:, : self._symbol : 2] = by_symbol
        matched = fft.fft(stuffed).conj()
        profile = np.full(self._period, -np.inf)
        floors, best = [], (0, 0, 0)
        for shift in bins:
            cells = self._cells(np.roll(matched, shift * stride, axis=1))
            # Per offset, because what is left of a tone raises all delays of some offsets.
            floors.append(float(np.median(cells[0])))
            by_delay = cells.max(axis=0) - floors[-1]
            if by_delay.max() > profile.max():
                delay = int(by_delay.argmax())
                best = delay, shift, int(cells[:, delay].argmax())
            profile = np.maximum(profile, by_delay)

        delay, shift, row = best
        trials = len(bins) * len(self._drifts) * self._period
        repeats = self._period < _REPEATING_SYMBOLS * self._symbol
        terms = self._terms if repeats else min(self._terms, _independent_terms(cells[0]))
        excess = special.gammainccinv(terms, false_alarm_rate / trials)
        excess = excess / special.gammainccinv(terms, 0.5) - 1
        guard = min(2 * spread + len(self._drifts) // 2, self._period // 4)
        others = np.roll(profile, -delay)[guard + 1 : self._period - guard]
        return Peak(
            delay - self._drifts[row] * self._middle,
            shift * spacing,
            self._drifts[row],
            float(profile[delay]),
            float(np.median(floors)),
            float(excess * np.median(floors)),
            _tail_limit(others, false_alarm_rate) if repeats else 0.0,
        )

    def _cells(self, matched: np.ndarray) -> np.ndarray:
        """Mean power by (drift, delay at the middle symbol)."""
        cells = np.zeros((len(self._drifts), self._period), np.float32)
        for group, shifts in zip(self._groups, self._shifts.T):
            summed = self._summed_power(np.arange(group.start, group.stop), matched)
            twice = np.concatenate([summed, summed])
            for row, shift in zip(cells, shifts):
                row += twice[shift : shift + self._period]
        return cells / self._symbols

    def _summed_power(self, index: np.ndarray, matched: np.ndarray) -> np.ndarray:
        """(period,): the correlator's power at each delay, over these symbols and the antennas."""
        firsts, leads = np.divmod(index * self._symbol, self._hop)
        if self._spans == 1:
            products = self._spectra[firsts[0] : firsts[-1] + 1] * matched
            return power(fft.ifft(products, overwrite_x=True)[..., : self._hop]).sum(axis=(0, 1))
        summed = np.zeros(self._period, np.float32)
        for symbol, first, lead in zip(index, firsts, leads):
            products = self._spectra[first : first + self._spans] * matched[symbol % len(matched)]
            powers = power(fft.ifft(products, overwrite_x=True)[..., : self._hop]).sum(axis=1)
            summed += powers.ravel()[lead : lead + self._period]
        return summed


def _independent_terms(powers: np.ndarray) -> float:
    """How many would give means that scatter as these do. Other signals repeat with the code."""
    median, high = np.quantile(powers, [0.5, 0.9772])  # Two standard deviations apart.
    return max(1.0, float(2 * median / max(high - median, 1e-30)) ** 2)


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
