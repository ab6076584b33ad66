"""Data symbols in, samples out: training, pilots, spreading and pulse shaping."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..limits import check_memory
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_real, check_whole
from ..link.packets import data_symbols
from ..link.pulse import pulse_shape
from ..link.shaping import MAX_SAMPLES_PER_CHIP, PulseShaper

Samples = NDArray[np.complex64]


class Piece(NamedTuple):
    samples: Samples
    packet: int | None  # The packet's number, if its chip 0 is centred on the first sample.


class Modulator:
    """Takes (n, K) data symbols in any chunking, and gives (m, K) samples or their (m, 1) sum.

    At one sample per chip the chips go out unshaped. `gap_symbols` of silence follow each packet.
    The sum is scaled so that no data of the constellation can make it exceed 1 in magnitude.
    """

    def __init__(
        self,
        link: Link,
        *,
        samples_per_chip: float = 1,
        gap_symbols: int = 0,
        combine: bool = False,
        user: int | None = None,
    ) -> None:
        data_symbols(link)
        self._link = link
        self._rate = check_real("samples_per_chip", samples_per_chip, 1, MAX_SAMPLES_PER_CHIP)
        gap = check_whole("gap_symbols", gap_symbols, MAX_SYMBOLS, 0)
        self.width = 1 if combine else link.users
        self.bytes_per_symbol = 8 * self.width * link.chips * self._rate
        check_memory("the training and the gap", (gap + len(link.training)) * self.bytes_per_symbol)
        self._gap_samples = round(gap * link.chips * self._rate)
        self._codes = link.codes.astype(np.complex64)
        if user is not None:
            self._codes[np.arange(link.users) != check_whole("user", user, link.users - 1, 0)] = 0
        if combine:
            self._codes /= self._largest_sum()
        self._combine = combine
        self.reset()

    def _largest_sum(self) -> float:
        chip = abs(self._codes).sum(axis=0).max() * abs(self._link.training).max(initial=1)
        times = np.arange(64)[:, None] / 64 + np.arange(-16, 16)
        overlap = abs(pulse_shape(times, self._link.pulse, self._link.rolloff)).sum(axis=1).max()
        return float(chip * (overlap if self._rate > 1 else 1))

    def reset(self) -> None:
        self._shaper = PulseShaper(self._link, self._rate, self.width) if self._rate > 1 else None
        self._index = self._packets = 0
        self._burst_chips = self._burst_samples = 0
        self._starts: list[tuple[int, int]] = []  # Sample in the burst, packet number.

    def feed(self, data: Samples) -> Iterator[Piece]:
        link = self._link
        while len(data):
            # At most every other symbol after the training is a pilot.
            end = max(self._index, len(link.training)) + 2 * len(data) + 1
            index = np.arange(self._index, min(end, link.packet_symbols or end))
            is_data = link.is_data(index)
            taken = is_data.cumsum()
            index, is_data = index[taken <= len(data)], is_data[taken <= len(data)]
            symbols, used = link.known(index), int(is_data.sum())
            symbols[is_data], data = data[:used], data[used:]
            yield from self._send(symbols)
            if self._index == link.packet_symbols:
                self._index = 0
                if self._gap_samples:
                    yield from self.flush()
                    yield Piece(np.zeros((self._gap_samples, self.width), np.complex64), None)

    def _send(self, symbols: Samples) -> Iterator[Piece]:
        if self._index == 0:
            rise = self._shaper.start if self._shaper else 0
            self._starts.append((round(rise + self._burst_chips * self._rate), self._packets))
            self._packets += 1
        by_symbol = self._codes.T.reshape(-1, self._link.chips, self._link.users)
        codes = by_symbol[(self._index + np.arange(len(symbols))) % len(by_symbol)]
        self._index += len(symbols)
        chips = (symbols[:, None, :] * codes).reshape(-1, self._link.users)
        if self._combine:
            chips = chips.sum(axis=1, keepdims=True)
        self._burst_chips += len(chips)
        yield from self._cut_at_starts(self._shaper.feed(chips) if self._shaper else chips)

    def _cut_at_starts(self, samples: Samples) -> Iterator[Piece]:
        packet = None
        while len(samples):
            if self._starts and self._starts[0][0] == self._burst_samples:
                packet = self._starts.pop(0)[1]
            count = self._starts[0][0] - self._burst_samples if self._starts else len(samples)
            piece, samples = samples[:count], samples[count:]
            self._burst_samples += len(piece)
            yield Piece(piece, packet)
            packet = None

    def flush(self) -> Iterator[Piece]:
        """End the burst: the samples in which the last pulses die away."""
        if self._shaper and self._burst_chips:
            yield from self._cut_at_starts(self._shaper.flush())
        self._burst_chips = self._burst_samples = 0
