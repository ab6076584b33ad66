"""Unslotted traffic as an array records it: as a stream, or as one whole capture."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_memory
from ..link import Link
from ..link.checks import MAX_SEED, MAX_SYMBOLS, check_positive, check_whole
from ..link.modulation import from_bits
from ..link.shaping import MAX_SAMPLES_PER_CHIP
from ..payload import PayloadCodec
from .front_end import Tuners, make_front_end
from .interference import Interference
from .interpolation import REACH
from .radios import Air, SentPacket, Transmission
from .schedule import Schedule, packet_chips
from .streams import BLOCK_SAMPLES, Blocks, Samples, generator
from .traffic import DEFAULT_CHIP_RATE, Traffic

_LAST_SILENCE = 0.05  # In packets.


def traffic_and_link(traffic: Any, seed: int, link: Link | None) -> tuple[Traffic, Link]:
    """With a `link`, its sizes and packet layout replace the traffic's."""
    if traffic is None or isinstance(traffic, Mapping):
        traffic = Traffic.from_dict(traffic or {})
    if not isinstance(traffic, Traffic):
        raise InputError(f"traffic must be a Traffic, not a {type(traffic).__name__}")
    if link is None:
        return traffic, traffic.make_link(seed)
    if not isinstance(link, Link):
        raise InputError(f"link must be a Link, such as Link.load(path), not {link!r}")
    return traffic.for_link(link), link


def _codec(link: Link) -> PayloadCodec:
    try:
        return PayloadCodec(link)
    except InputError as error:
        raise InputError(f"{error}; with payloads=false the data symbols are random") from None


class TrafficSource:
    """A seeded stream of the radios' packets, with jammers and noise, at `rate` samples a second.

    The default rate is twice the chip rate; a link with no chip rate has one sample per chip. Any
    chunking gives the same samples, bit for bit, and memory does not grow as long as `take_sent` is
    called. A radio keeps its power, clock and carrier, and each packet has new paths.
    """

    def __init__(
        self,
        traffic: Traffic | None = None,
        seed: int = 0,
        *,
        link: Link | None = None,
        rate: float | None = None,
    ) -> None:
        seed = check_whole("seed", seed, MAX_SEED, 0)
        traffic, link = traffic_and_link(traffic, seed, link)
        usual_rate = 2 * link.chip_rate if link.chip_rate else DEFAULT_CHIP_RATE
        self.rate = usual_rate if rate is None else check_positive("the sample rate", rate)
        chip_rate = link.chip_rate or self.rate
        self.traffic, self.link = traffic, link
        per_chip = self.rate / chip_rate
        if not 1 <= per_chip <= MAX_SAMPLES_PER_CHIP:
            raise InputError(
                f"the sample rate, {self.rate:g}, must be from 1 to {MAX_SAMPLES_PER_CHIP} times "
                f"the chip rate, {chip_rate:g}"
            )
        assert link.packet_symbols
        check_memory("the packets on the air", 24 * link.users * link.packet_symbols)
        self._codec = _codec(link) if traffic.payloads else None
        self._air = Air(traffic, link.replace(chip_rate=chip_rate), seed, per_chip)
        self.radios = self._air.radios
        self.interference = Interference(traffic, seed, per_chip)
        self._tuners = Tuners(make_front_end(traffic.front_end), traffic.antennas, seed)
        self._schedule = Schedule(self._air)
        self._rise = REACH * per_chip
        self._packet_samples = packet_chips(link) * per_chip
        self._is_data = link.is_data(np.arange(link.packet_symbols))
        self._known = link.known(np.arange(link.packet_symbols))
        self._signal = Blocks(self._block, traffic.antennas)
        self._on_air: list[Transmission] = []
        self._sent: list[SentPacket] = []
        self._planned_until = 0.0
        self._last_end = 0
        self.position = self.packets_started = 0

    def _packet(self, user: int, sequence: int, sample: float) -> SentPacket:
        rng = generator(self._air.seed, "data", user, sequence)
        if self._codec is None:
            payload = None
            bits = rng.integers(2, size=self._is_data.sum() * self.link.bits_per_symbol)
        else:
            payload = rng.bytes(self._codec.capacity)
            bits = self._codec.encode(user, sequence, payload)
        symbols = self._known[:, user].copy()
        symbols[self._is_data] = from_bits(bits, self.link.modulation)
        radios = self.radios
        snr_db = 10 * math.log10(radios.powers[user] / self.interference.noise_power)
        offset_hz, clock_ppm = float(radios.offsets_hz[user]), float(radios.clocks_ppm[user])
        return SentPacket(user, sequence, sample, offset_hz, clock_ppm, snr_db, payload, symbols)

    def _start_packets_before(self, end: int) -> None:
        self._planned_until = max(self._planned_until, end + self._rise)
        for start in self._schedule.starts_before(self._planned_until):
            self._sent.append(self._packet(*start))
            self._on_air.append(Transmission(self._sent[-1], self._air))
            self._last_end = max(self._last_end, self._on_air[-1].end)

    def _block(self, first: int) -> Samples:
        end = first + BLOCK_SAMPLES
        self._start_packets_before(end)
        block = np.zeros((BLOCK_SAMPLES, self.traffic.antennas), np.complex64)
        for transmission in self._on_air:
            transmission.add_to(block, first)
        self._on_air = [each for each in self._on_air if each.end > end]
        return block

    @property
    def mean_load(self) -> float:
        """The mean number of radios on the air, while they have packets to send."""
        traffic = self.traffic
        return traffic.users / (1 + traffic.silence) if traffic.load is None else traffic.load

    def generate(self, samples: int) -> Samples:
        """The next (samples, J). After the last packet, jammers and noise go on for ever."""
        samples = check_whole("samples", samples, MAX_SYMBOLS, 0)
        check_memory(f"{samples} samples", 16 * samples * self.traffic.antennas)
        received = self._signal.read(samples)
        self.interference.add_to(received)
        signal_power = self.mean_load * self.radios.powers.mean() / self.link.chips
        self._tuners.distort(received, signal_power + self.interference.power)
        self.position += samples
        return received

    def take_sent(self) -> list[SentPacket]:
        """The packets that have started since the last call, in order of start."""
        count = sum(packet.sample < self.position for packet in self._sent)
        started, self._sent = self._sent[:count], self._sent[count:]
        self.packets_started += count
        return started

    @property
    def expected_samples(self) -> float:
        """About how many samples `chunks` gives; infinite if the traffic never ends."""
        traffic, share = self.traffic, self.mean_load / self.link.users
        packets = traffic.packet_limit / share + 1 if share else math.inf
        sending = min(packets * self._packet_samples, (traffic.seconds or math.inf) * self.rate)
        return sending + self._packet_samples

    def chunks(self, size: int = BLOCK_SAMPLES) -> Iterator[Samples]:
        """(n, J) samples, n at most `size`, up to a little after the end of the last packet."""
        size = check_whole("the chunk size", size, MAX_SYMBOLS)
        while True:
            self._start_packets_before(self.position + size)
            left = self._end() - self.position
            if left <= 0:
                return
            yield self.generate(int(min(size, left)))

    def _end(self) -> float:
        is_endless = self.traffic.seconds is None and math.isinf(self.traffic.packet_limit)
        if is_endless or not self._schedule.is_over:
            return math.inf
        shortest = max(self._packet_samples, (self.traffic.seconds or 0) * self.rate)
        return math.ceil(max(self._last_end + _LAST_SILENCE * self._packet_samples, shortest))

    def set_load(self, load: float | None) -> None:
        """Change the mean number of radios on the air. Packets that have started go on."""
        if load != self.traffic.load:
            self.traffic = self.traffic.replace(load=load)
            self._schedule.replan(self.traffic, self._planned_until)

    def set_snr_db(self, snr_db: float) -> None:
        """Change the noise from the next sample on."""
        self.traffic = self.traffic.replace(snr_db=snr_db)
        self.interference.set_snr_db(snr_db)

    def set_jammer_db(self, jammer_db: float) -> None:
        """Change, from the next sample on, the jammers that have no `power_db` of their own."""
        self.traffic = self.traffic.replace(jammer_db=jammer_db)
        self.interference.set_jammer_db(jammer_db)


@dataclass(frozen=True, eq=False)
class TrafficCapture:
    """`samples` is (n, J), at `rate` a second. `packets` is what was sent, in order of start."""

    link: Link
    rate: float
    samples: Samples
    packets: list[SentPacket]


def simulate_traffic(
    traffic: Traffic | None = None,
    seed: int = 0,
    *,
    link: Link | None = None,
    rate: float | None = None,
) -> TrafficCapture:
    """All that a `TrafficSource` with these arguments gives. Each packet is whole."""
    source = TrafficSource(traffic, seed, link=link, rate=rate)
    if math.isinf(source.expected_samples):
        raise InputError("traffic with a load never ends, so give its seconds or packets")
    check_memory("the capture", 16 * source.expected_samples * source.traffic.antennas)
    samples = np.concatenate(list(source.chunks()))
    return TrafficCapture(source.link, source.rate, samples, source.take_sent())
