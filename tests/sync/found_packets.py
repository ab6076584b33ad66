"""Running the packet finder on simulated captures, and scoring what it finds."""

from dataclasses import dataclass

import numpy as np
from gnuradio import glrds
from gnuradio.glrds.channel.bursts import simulate_bursts
from gnuradio.glrds.sync.slotted.events import Chips, PacketEnd, PacketStart

CHIP_RATE = 1.2e6


@dataclass
class Packet:
    start: PacketStart
    chips: np.ndarray
    end: PacketEnd


def gather(events):
    packets = []
    for event in events:
        if isinstance(event, PacketStart):
            start, pieces = event, []
        elif isinstance(event, Chips):
            pieces.append(event.chips)
        else:
            packets.append(Packet(start, np.concatenate(pieces or [np.zeros((0, 1))]), event))
    return packets


def find(link, samples, rate, **options):
    finder = glrds.PacketFinder(link, samples.shape[1], rate, **options)
    return gather(finder.feed(samples) + finder.flush())


class Capture:
    """By default three 600-symbol packets under a 30 dB tone, with carrier offsets."""

    def __init__(self, seed=0, *, per_chip=2, ppm=50, packets=3, gap=100, link=None, **scenario):
        symbols = scenario.pop("symbols", None)
        defaults = {"packet_symbols": 600, "max_offset": 0.01, "jammer_db": 30}
        self.scenario = glrds.Scenario(**defaults | scenario)
        self.link = self.scenario.make_link(seed).replace(chip_rate=CHIP_RATE, **link or {})
        self.per_chip, self.rate = per_chip, per_chip * CHIP_RATE
        self.bursts = simulate_bursts(
            self.scenario,
            seed,
            packets=packets,
            symbols=symbols,
            link=self.link,
            samples_per_chip=per_chip,
            gap_symbols=gap,
            clock_ppm=ppm,
        )
        self.samples, self.starts = self.bursts.samples, self.bursts.starts

    def find(self, samples=None, **options):
        return find(self.link, self.samples if samples is None else samples, self.rate, **options)

    def early_chips(self, packets):
        """How far each packet's window starts before its path of no delay."""
        return (self.starts - [packet.start.sample for packet in packets]) / self.per_chip

    def mse(self, packet, number, receiver="rls", first=None):
        soft = decode(self.link, packet, receiver)
        errors = soft - self.bursts.sent[number, : len(soft)]
        return np.mean(abs(errors[first or len(self.link.training) :]) ** 2)

    def bound(self, number, first=None):
        indices = np.arange(first or len(self.link.training), self.bursts.sent.shape[1])
        times = self.bursts.first_symbols[number] + indices[:: len(indices) // 6]
        return np.mean(glrds.mmse_bound(self.bursts.aligned(), times))


def decode(link, packet, receiver="rls"):
    receiver = glrds.make_receiver(receiver, link, packet.chips.shape[1])
    receiver.start_packet(packet.start.offsets)
    return receiver.process(glrds.snapshots(packet.chips, link))


def decibels(ratio):
    return 10 * np.log10(ratio)
