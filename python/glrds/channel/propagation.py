"""The scenario's channel for samples that come from outside, such as a transmitter's."""

from typing import Any

import numpy as np

from ..link import Link
from ..link.checks import check_real
from ..link.shaping import MAX_SAMPLES_PER_CHIP
from .radio_channel import UnslottedChannel
from .scenario import Scenario
from .streams import BLOCK_SAMPLES, Samples, phasor
from .traffic import Traffic
from .truth import draw_truth


class ArrayChannel:
    """(n, K) samples of the users in, (n, J) samples at the antennas out.

    A seed gives the paths, fading, jammers and noise that it gives a `Source`. Delays are rounded
    to whole samples, and Es/N0 assumes symbols of unit energy.
    """

    def __init__(self, scenario: Scenario, seed: int, link: Link, samples_per_chip: float) -> None:
        rate = check_real("samples_per_chip", samples_per_chip, 1, MAX_SAMPLES_PER_CHIP)
        self.truth = draw_truth(scenario, seed, link, rate)
        self.interference = self.truth.interference
        self._symbol_samples = link.chips * rate
        responses = self.truth.responses.astype(np.complex64)
        self._mixing_by_delay = {
            round(delay * rate): responses[:, :, delay].reshape(-1, responses.shape[-1])
            for delay in np.flatnonzero(responses.any(axis=(0, 1, 3)))
        }
        spill = round((link.channel_chips - 1) * rate)
        self._tail = np.zeros((spill, responses.shape[-1]), np.complex64)
        self._time = 0

    def _faded(self, samples: Samples) -> Samples:
        """(n, K P): each user's samples on each of its paths."""
        symbols, within = np.divmod(self._time + np.arange(len(samples)), self._symbol_samples)
        symbols = symbols.astype(np.int64)
        if self.truth.offsets.any():
            samples = samples * phasor(np.outer(within / self._symbol_samples, self.truth.offsets))
        gains = self.truth.gains(np.arange(symbols[0], symbols[-1] + 1))[symbols - symbols[0]]
        return np.asarray(gains * samples[:, :, None], np.complex64).reshape(len(samples), -1)

    def process(self, samples: Samples) -> Samples:
        received = np.zeros((len(samples) + len(self._tail), self._tail.shape[1]), np.complex64)
        received[: len(self._tail)] = self._tail
        for first in range(0, len(samples), BLOCK_SAMPLES):
            faded = self._faded(samples[first : first + BLOCK_SAMPLES])
            self._time += len(faded)
            for delay, mixing in self._mixing_by_delay.items():
                received[first + delay :][: len(faded)] += faded @ mixing
        received, self._tail = received[: len(samples)], received[len(samples) :].copy()
        self.truth.record(received)
        return received

    def flush(self) -> Samples:
        """The last L - 1 chips, in which the late paths arrive."""
        return self.process(np.zeros((len(self._tail), self.truth.link.users), np.complex64))


def scenario_for(link: Link, **settings: Any) -> Scenario:
    """The reference scenario, or for an unslotted link the reference cell, with these changes."""
    return (Traffic() if link.access == "unslotted" else Scenario()).for_link(link, **settings)


def make_channel(
    scenario: Scenario, seed: int, link: Link, samples_per_chip: float
) -> ArrayChannel | UnslottedChannel:
    if isinstance(scenario, Traffic):
        return UnslottedChannel(scenario, seed, link, samples_per_chip)
    return ArrayChannel(scenario, seed, link, samples_per_chip)
