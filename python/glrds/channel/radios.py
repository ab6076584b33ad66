"""Separate radios, and the signal that one packet of theirs leaves at the array."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..link import Link
from .fading import Fading
from .interpolation import PIECE_SAMPLES, REACH, pulse_interpolator
from .measured import read_channels
from .paths import draw_paths
from .phase_noise import step_cycles
from .streams import Samples, generator, phasor
from .traffic import DEFAULT_CHIP_RATE, Traffic
from .truth import draw_powers


@dataclass(frozen=True, eq=False)
class SentPacket:
    """One packet as it left its radio. No receiver may see it.

    sample: where the centre of chip 0 arrives over the earliest path, with its fraction.
    snr_db: the radio's mean Es/N0 at one antenna, before fading.
    payload: None if the data symbols are random.
    symbols: (packet_symbols,), with the training and the pilots.
    """

    user: int
    sequence: int
    sample: float
    offset_hz: float
    clock_ppm: float
    snr_db: float
    payload: bytes | None
    symbols: Samples

    @property
    def metadata(self) -> dict[str, Any]:
        """What a receiver should report of it, and its Es/N0."""
        measures = {
            name: round(getattr(self, name), 2) for name in ("sample", "offset_hz", "snr_db")
        }
        return {"user": self.user, "sequence": self.sequence} | measures


class Radios:
    """What each of the K radios keeps from packet to packet.

    Attributes:
        powers: (K,) mean received energy per symbol and antenna.
        offsets_hz: (K,) carrier offsets.
        clocks_ppm: (K,) how fast each chip clock runs.
        linewidth: of every carrier, in cycles per symbol.
    """

    def __init__(self, traffic: Traffic, link: Link, seed: int) -> None:
        self.chip_rate = link.chip_rate or DEFAULT_CHIP_RATE
        symbol_rate = self.chip_rate / link.chips
        self.powers = draw_powers(traffic, seed)
        shares = generator(seed, "offsets").uniform(-1, 1, link.users)
        self.offsets_hz = shares * traffic.largest_offset_hz(link)
        if traffic.offsets is not None:
            self.offsets_hz[:] = np.multiply(traffic.offsets, symbol_rate)
        self.clocks_ppm = generator(seed, "clocks").uniform(-1, 1, link.users) * traffic.clock_ppm
        self.linewidth = traffic.linewidth_hz / symbol_rate


class Air:
    """What the packets of one capture share: the radios, the pulse and the sample rate."""

    def __init__(self, traffic: Traffic, link: Link, seed: int, samples_per_chip: float) -> None:
        self.traffic, self.link, self.seed = traffic, link, seed
        self.samples_per_chip = samples_per_chip
        self.radios = Radios(traffic, link, seed)
        self._measured = None
        if traffic.channels is not None:
            self._measured = read_channels(traffic.channels, link.channel_chips, traffic.antennas)
        self.shape = pulse_interpolator(link)

    def draw_channel(self, user: int, rng: np.random.Generator) -> tuple[Any, Samples, Fading]:
        """(P,) delays in chips from the earliest, (P, J) arrivals, and their fading."""
        traffic = self.traffic
        if self._measured is None:
            paths = draw_paths(traffic, np.array([user]), rng)
            delays, arrivals = paths.delays[0] - paths.delays.min(), paths.arrivals[0]
            fading = Fading(delays.shape, traffic.doppler, traffic.fading == "rayleigh", rng)
        else:
            arrivals = self._measured[rng.integers(len(self._measured))]
            delays, fading = np.arange(len(arrivals)), Fading((1,), 0, False, rng)
        return delays, (arrivals * np.sqrt(self.radios.powers[user])).astype(np.complex64), fading


class Transmission:
    """One packet on the air. It has paths of its own, and covers the samples `first` to `end`.

    y(t) = exp(2 pi j (f t + phase(t))) sum over paths p of a_p g_p(t) s(c t - delay_p)

    s is the shaped chips, c the radio's clock rate, a_p a path's arrival and g_p its fading.
    """

    def __init__(self, packet: SentPacket, air: Air) -> None:
        self.packet, self._air = packet, air
        rng = generator(air.seed, "paths", packet.user, packet.sequence)
        self._delays, self._arrivals, self._fading = air.draw_channel(packet.user, rng)
        self._chips_per_sample = (1 + packet.clock_ppm * 1e-6) / air.samples_per_chip
        self._cycles_per_sample = packet.offset_hz / air.radios.chip_rate / air.samples_per_chip
        steps = rng.standard_normal(len(packet.symbols) + 1) * step_cycles(air.radios.linewidth)
        self._phase_noise = steps.cumsum()
        last_chip = len(packet.symbols) * air.link.chips - 1 + self._delays.max()
        self.first = math.ceil(packet.sample - REACH / self._chips_per_sample)
        self.end = math.ceil(packet.sample + (last_chip + REACH) / self._chips_per_sample)

    def _chips(self, first: int, end: int) -> Samples:
        """The packet's chips of these indices; 0 outside it."""
        link, symbols = self._air.link, self.packet.symbols
        index = np.arange(max(first, 0), min(end, len(symbols) * link.chips))
        chips = np.zeros(end - first, np.complex64)
        code = link.codes[self.packet.user]
        chips[index - first] = symbols[index // link.chips] * code[index % len(code)]
        return chips

    def add_to(self, samples: Samples, first: int) -> None:
        """Add its part of (n, J) samples, which start at sample `first` of the capture."""
        start, end = max(self.first, first), min(self.end, first + len(samples))
        for at in range(start, end, PIECE_SAMPLES):
            piece = self._received(at, min(end, at + PIECE_SAMPLES))
            samples[at - first :][: len(piece)] += piece

    def _received(self, start: int, end: int) -> Samples:
        since = np.arange(start, end) - self.packet.sample
        times = since * self._chips_per_sample
        first_chip = math.floor(times[0] - self._delays.max()) - REACH
        chips = self._chips(first_chip, math.ceil(times[-1]) + REACH + 2)
        by_path = self._air.shape(chips, times - first_chip - self._delays[:, None])

        in_symbols = times / self._air.link.chips
        whole = np.maximum(in_symbols, 0).astype(np.intp)
        gains = self._fading.gains(np.arange(whole[0], whole[-1] + 1))
        by_path *= gains.T.take(whole - whole[0], axis=1)
        cycles = since * self._cycles_per_sample
        if self._air.radios.linewidth:
            cycles += np.interp(in_symbols, np.arange(len(self._phase_noise)), self._phase_noise)
        by_path *= phasor(cycles)
        return np.asarray(by_path.T @ self._arrivals)
