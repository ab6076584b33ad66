"""The simulated uplink at one sample per chip: as a stream, or as one whole draw."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..limits import check_memory
from ..link import Link, framing
from ..link.checks import MAX_SYMBOLS, check_whole
from ..link.modulation import from_bits
from .scenario import Scenario
from .streams import BLOCK_SAMPLES, Samples, generator
from .truth import Truth, draw_truth


def block_symbols(link: Link) -> int:
    """How many symbols to simulate at a time, so that the work stays in the cache."""
    return max(1, BLOCK_SAMPLES // max(link.chips, link.channel_chips, link.users))


def random_symbols(link: Link, rng: np.random.Generator, first: int, count: int) -> Samples:
    """(count, K) training, pilots and random data from index `first` of a packet."""
    total = count * link.users * link.bits_per_symbol
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-total // 8)), np.uint8), count=total)
    symbols = from_bits(bits.reshape(count, -1), link.modulation)
    fixed = np.flatnonzero(~link.is_data(first + np.arange(count)))
    if len(fixed):
        symbols[fixed] = link.known(first + fixed)
    return symbols


class Source:
    """An endless, seeded stream of packets, back to back from the first chip.

    y[n] = sum over k, l of h_kl b_k[n - l] + jammers + noise, with b_k the chips of user k. Each
    symbol meets the fading of its own index. Any chunking gives the same samples, bit for bit.
    With a `link`, its codes, training and sizes replace the scenario's.
    """

    def __init__(
        self, scenario: Scenario | None = None, seed: int = 0, *, link: Link | None = None
    ) -> None:
        self.truth = draw_truth(scenario, seed, link)
        self.link, self.scenario = self.truth.link, self.truth.scenario
        self._rng = generator(self.truth.seed, "data")
        self._tail = self.truth.empty_tail()
        self._sent: Samples = np.zeros((0, self.link.users), np.complex64)
        self._chips = self._tail[:0]
        self._next_symbol = 0

    def _simulate_block(self) -> None:
        first, count = self._next_symbol, block_symbols(self.link)
        self._sent = random_symbols(self.link, self._rng, first, count)
        if self.scenario.join_at is not None or self.scenario.leave_at is not None:
            self._sent *= self.truth.active(first + np.arange(count))
        self._chips, self._tail = self.truth.receive(self._sent, first, first, self._tail)
        self._next_symbol += count

    def generate(self, symbols: int) -> tuple[Samples, Samples]:
        """The next (symbols N, J) chips and (symbols, K) sent symbols; 0 while a user is off."""
        symbols = check_whole("symbols", symbols, MAX_SYMBOLS, 0)
        length, antennas, users = self.link.chips, self.scenario.antennas, self.link.users
        check_memory(f"{symbols} symbols", 8 * symbols * (length * antennas + users))
        chips = np.empty((symbols * length, antennas), np.complex64)
        sent = np.empty((symbols, users), np.complex64)
        done = 0
        while done < symbols:
            if not len(self._sent):
                self._simulate_block()
            count = min(symbols - done, len(self._sent))
            part = chips[done * length : (done + count) * length]
            part[:], self._chips = self._chips[: len(part)], self._chips[len(part) :]
            sent[done : done + count], self._sent = self._sent[:count], self._sent[count:]
            self.truth.record(part)
            done += count
        return chips, sent

    def set_snr_db(self, snr_db: float) -> None:
        """Change the noise from the next sample on."""
        self.truth.interference.set_snr_db(snr_db)

    def set_jammer_db(self, jammer_db: float) -> None:
        """Change, from the next sample on, the jammers that have no `power_db` of their own."""
        self.truth.interference.set_jammer_db(jammer_db)


@dataclass(frozen=True, eq=False)
class Draw:
    """`chips` is (symbols N + L - 1, J) and `sent` is (symbols, K)."""

    link: Link
    chips: Samples
    sent: Samples
    truth: Truth

    @property
    def snapshots(self) -> Samples:
        """(symbols, M), a view of `chips`."""
        return framing.snapshots(self.chips, self.link)


def symbols_or_packet(symbols: int | None, link: Link) -> int:
    if symbols is None and link.packet_symbols is None:
        raise InputError("the packet is endless, so say how many symbols to simulate")
    return check_whole("symbols", link.packet_symbols if symbols is None else symbols, MAX_SYMBOLS)


def simulate(
    scenario: Scenario | None = None,
    seed: int = 0,
    *,
    symbols: int | None = None,
    link: Link | None = None,
) -> Draw:
    """The first `symbols` of `Source(scenario, seed, link=link)`; by default one packet."""
    source = Source(scenario, seed, link=link)
    link = source.link
    count = symbols_or_packet(symbols, link)
    tail = link.channel_chips - 1
    chips, sent = source.generate(count + -(-tail // link.chips))
    return Draw(link, chips[: count * link.chips + tail], sent[:count], source.truth)
