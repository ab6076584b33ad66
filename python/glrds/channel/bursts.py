"""The uplink as a radio would record it: shaped pulses, silences, and a clock of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..limits import check_memory
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_real, check_whole
from ..link.shaping import MAX_SAMPLES_PER_CHIP, PulseShaper
from .scenario import Scenario
from .source import Draw, block_symbols, random_symbols, symbols_or_packet
from .streams import BLOCK_SAMPLES, Samples, generator
from .traffic import MAX_CLOCK_PPM
from .truth import Truth, draw_truth


class BurstSource:
    """Packets between silences, at any sample rate. Noise and jammers go on throughout.

    Each silence lasts `gap_symbols` to 1.5 times that, so a packet starts at any phase of the
    sample clock. That clock is `clock_ppm` fast. The channel keeps fading through the silences.
    Paths are whole chips apart, so after a matched filter a packet is a `Draw` with this truth.

    `starts` grows as `chunks` runs: the sample, with its fraction, at the centre of each packet's
    chip 0 over a path of no delay. `first_symbols` are the packets' times in the truth.
    """

    def __init__(
        self,
        scenario: Scenario | None = None,
        seed: int = 0,
        *,
        link: Link | None = None,
        samples_per_chip: float = 2,
        gap_symbols: float = 100,
        clock_ppm: float = 0,
    ) -> None:
        nominal = check_real("samples per chip", samples_per_chip, 1, MAX_SAMPLES_PER_CHIP)
        ppm = check_real("the clock error in ppm", clock_ppm, -MAX_CLOCK_PPM, MAX_CLOCK_PPM)
        self._rate = nominal * (1 + ppm * 1e-6)
        self._gap = check_real("the gap in symbols", gap_symbols, 0, MAX_SYMBOLS)
        self.truth = draw_truth(scenario, seed, link, self._rate)
        self.link, self.antennas = self.truth.link, self.truth.scenario.antennas
        self._timing = generator(self.truth.seed, "bursts")
        self._data = generator(self.truth.seed, "data")
        self._position = 0
        self.starts: list[float] = []
        self.first_symbols: list[int] = []

    def _silence(self) -> Iterator[Samples]:
        count = int(self._gap * self._timing.uniform(1, 1.5) * self.link.chips * self._rate)
        for first in range(0, count, BLOCK_SAMPLES):
            yield np.zeros((min(BLOCK_SAMPLES, count - first), self.antennas), np.complex64)

    def _packet(self, symbols: int, on_sent: Callable[[Samples], object]) -> Iterator[Samples]:
        shaper = PulseShaper(self.link, self._rate, self.antennas, self._timing.random())
        start = self._position + shaper.start
        time = round(start / self._rate / self.link.chips)
        self.starts.append(start)
        self.first_symbols.append(time)
        tail = self.truth.empty_tail()
        step = max(1, int(block_symbols(self.link) / self._rate))
        for first in range(0, symbols, step):
            sent = random_symbols(self.link, self._data, first, min(step, symbols - first))
            sent *= self.truth.active(time + first + np.arange(len(sent)))
            on_sent(sent)
            chips, tail = self.truth.receive(sent, time + first, first, tail)
            yield shaper.feed(chips)
        yield shaper.feed(tail)
        yield shaper.flush()

    def chunks(
        self, packets: int, symbols: int, on_sent: Callable[[Samples], object]
    ) -> Iterator[Samples]:
        """Yield (n, J) samples of `packets` packets, and pass their (n, K) symbols to `on_sent`."""
        for packet in range(packets + 1):
            body = self._packet(symbols, on_sent) if packet < packets else ()
            for part in (self._silence(), body):
                for samples in part:
                    self.truth.record(samples)
                    self._position += len(samples)
                    yield samples


@dataclass(frozen=True, eq=False)
class Bursts:
    """`samples` is (n, J) and `sent` is (packets, symbols, K). See `BurstSource` for the rest."""

    link: Link
    samples: Samples
    sent: Samples
    starts: NDArray[np.float64]
    first_symbols: NDArray[np.int64]
    truth: Truth

    def aligned(self) -> Draw:
        """For `mmse_bound`: this channel at one sample per chip, with no samples."""
        truth = Truth(self.truth.scenario, self.link, self.truth.seed)
        return Draw(
            self.link, self.samples[:0], np.zeros((0, self.link.users), np.complex64), truth
        )


def simulate_bursts(
    scenario: Scenario | None = None,
    seed: int = 0,
    *,
    packets: int = 3,
    symbols: int | None = None,
    link: Link | None = None,
    samples_per_chip: float = 2,
    gap_symbols: float = 100,
    clock_ppm: float = 0,
) -> Bursts:
    """A whole capture from `BurstSource`. `symbols` is the length of an otherwise endless packet.

    The bound of packet p is `mmse_bound(bursts.aligned(), bursts.first_symbols[p] + indices)`.
    """
    source = BurstSource(
        scenario,
        seed,
        link=link,
        samples_per_chip=samples_per_chip,
        gap_symbols=gap_symbols,
        clock_ppm=clock_ppm,
    )
    link = source.link
    length = symbols_or_packet(symbols, link)
    packets = check_whole("packets", packets, MAX_SYMBOLS, 0)
    chips = (packets * length + (packets + 1) * 1.5 * gap_symbols) * link.chips
    check_memory("the capture", 16 * chips * samples_per_chip * source.antennas)
    sent = [np.zeros((0, link.users), np.complex64)]
    nothing = np.zeros((0, source.antennas), np.complex64)
    samples = np.concatenate([nothing, *source.chunks(packets, length, sent.append)])
    return Bursts(
        link,
        samples,
        np.concatenate(sent).reshape(packets, length, link.users),
        np.array(source.starts),
        np.array(source.first_symbols, np.int64),
        source.truth,
    )
