"""Separate radios' channels for samples that come from outside, such as a transmitter's."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import check_memory
from ..link import Link
from ..link.checks import MAX_SEED, check_real, check_whole
from ..link.shaping import MAX_SAMPLES_PER_CHIP
from .front_end import Tuners, make_front_end
from .interference import Interference
from .interpolation import PIECE_SAMPLES, REACH, pulse_interpolator, sinc_interpolator
from .phase_noise import PhaseNoise
from .radios import Air
from .schedule import packet_chips
from .streams import Samples, generator, phasor
from .traffic import Traffic

_DECIDED_BY_THE_INPUT = ("packets", "load", "seconds", "silence", "payloads", "join_at", "leave_at")
_MARGIN = REACH + 2  # Samples that the interpolator needs on each side.


class UnslottedChannel:
    """(n, K) samples of the radios in, (n, J) samples at the antennas out.

    Each radio is delayed by up to one packet, and has its own clock, carrier, power and paths. The
    paths last for the whole run. A clock error makes the delay drift. To keep memory bounded, the
    error changes its sign whenever the delay reaches 0 or one packet. At one sample per chip the
    input is taken as unshaped chips. Es/N0 assumes symbols of unit energy.

    Attributes:
        radios: their powers, carriers and clocks.
        delays: (K,) samples from the input to the earliest path, at the start.
    """

    def __init__(self, traffic: Traffic, seed: int, link: Link, samples_per_chip: float) -> None:
        for name in _DECIDED_BY_THE_INPUT:
            if getattr(traffic, name) != getattr(Traffic, name):
                raise InputError(
                    f"a channel has no {name}: its input decides what is sent, and when"
                )
        rate = check_real("samples_per_chip", samples_per_chip, 1, MAX_SAMPLES_PER_CHIP)
        seed = check_whole("seed", seed, MAX_SEED, 0)
        traffic = traffic.for_link(link)
        air = Air(traffic, link, seed, rate)
        self.radios, self.interference = air.radios, Interference(traffic, seed, rate)
        self._tuners = Tuners(make_front_end(traffic.front_end), traffic.antennas, seed)
        self._paths = [air.draw_channel(k, generator(seed, "paths", k)) for k in range(link.users)]
        self._phase_noise = PhaseNoise(link.users, self.radios.linewidth, seed)
        self._read = pulse_interpolator(link) if rate == 1 else sinc_interpolator()
        self._antennas, self._rate, self._symbol_samples = traffic.antennas, rate, link.chips * rate

        self._span = packet_chips(link) * rate
        self.delays = _MARGIN + generator(seed, "bursts").random(link.users) * self._span
        longest_path = max(delays.max() for delays, _, _ in self._paths) * rate
        self._memory = math.ceil(self._span + longest_path) + 2 * _MARGIN
        check_memory("delaying the radios by up to a packet", 16 * link.users * self._memory)
        self._history = np.zeros((link.users, self._memory), np.complex64)
        self._time = 0

    def _delays_at(self, user: int, times: NDArray[np.int64]) -> NDArray[np.float64]:
        drifted = self.delays[user] - _MARGIN - self.radios.clocks_ppm[user] * 1e-6 * times
        return np.asarray(_MARGIN + self._span - abs(drifted % (2 * self._span) - self._span))

    def _add_piece(self, received: Samples, sent: Samples, first: int) -> None:
        """`received` starts `first` samples into this call, and `sent` (K, n) `_memory` before."""
        index = first + np.arange(len(received))
        times = self._time + index
        symbols = (times // self._symbol_samples).astype(np.intp)
        span, symbols = np.arange(symbols[0], symbols[-1] + 1), symbols - symbols[0]
        phase_noise = self._phase_noise.cycles(span) if self.radios.linewidth else None
        cycles_per_sample = self.radios.offsets_hz / self.radios.chip_rate / self._rate
        for user, (delays, arrivals, fading) in enumerate(self._paths):
            places = self._memory + index - self._delays_at(user, times)
            places = places - delays[:, None] * self._rate
            start = max(0, int(places.min()) - REACH)
            values = sent[user, start : int(places.max()) + _MARGIN]
            if values.any():
                cycles = times * cycles_per_sample[user]
                if phase_noise is not None:
                    cycles += phase_noise[symbols, user]
                gains = fading.gains(span).T.take(symbols, axis=1) * phasor(cycles)
                received += (self._read(values, places - start) * gains).T @ arrivals

    def process(self, samples: Samples) -> Samples:
        sent = np.concatenate([self._history, samples.T], axis=1, dtype=np.complex64)
        received = np.zeros((len(samples), self._antennas), np.complex64)
        for first in range(0, len(samples), PIECE_SAMPLES):
            self._add_piece(received[first : first + PIECE_SAMPLES], sent, first)
        self._history = sent[:, len(samples) :]
        self._time += len(samples)
        self.interference.add_to(received)
        signal_power = self.radios.powers.sum() * self._rate / self._symbol_samples
        self._tuners.distort(received, signal_power + self.interference.power)
        return received

    def flush(self) -> Samples:
        """A little over one packet more, in which the late radios end."""
        return self.process(np.zeros(self._history.T.shape, np.complex64))
