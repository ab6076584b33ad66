"""Recordings of single radios, carried to the array together."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..link import Link
from .propagation import make_channel
from .scenario import Scenario
from .streams import BLOCK_SAMPLES, Blocks, Samples

if TYPE_CHECKING:
    from ..recordings import Capture

_SILENCE_SYMBOLS = 100  # Before and after, so that a receiver hears the jammer alone.
_LEVEL_SAMPLES = 256


def link_of_radios(link: Link, radios: int) -> Link:
    """A link of the same sizes with one user for each recording, whatever codes those hold."""
    users = np.arange(radios) % link.users
    return link.replace(codes=link.codes[users], training=link.training[:, users])


class Mixer:
    """Each capture is one radio, at any level. `link` has one user for each: `link_of_radios`.

    Attributes:
        rate: samples per second.
        samples: about how many `chunks` gives.
    """

    def __init__(
        self, captures: Sequence["Capture"], scenario: Scenario, seed: int, link: Link
    ) -> None:
        self.rate = _common_rate(captures)
        per_chip = self.rate / (link.chip_rate or self.rate)
        if per_chip < 1:
            raise InputError(
                f"{captures[0].files[0]} has {self.rate:g} samples/s, "
                f"which is below the link's chip rate, {link.chip_rate:g}"
            )
        link = link.replace(chip_rate=link.chip_rate or self.rate)
        self._captures, self._channel = captures, make_channel(scenario, seed, link, per_chip)
        self._gains = [(link.chips * _power_while_on(capture)) ** -0.5 for capture in captures]
        self._silence = round(_SILENCE_SYMBOLS * link.chips * per_chip)
        longest = max((each.samples or 0) + sum(each.gaps.values()) for each in captures)
        self.samples = longest + 2 * self._silence

    def _stream(self, radio: int) -> Blocks:
        chunks = self._captures[radio].chunks(BLOCK_SAMPLES, fill_gaps=True)

        def block(first: int) -> Samples:
            silence = np.zeros((BLOCK_SAMPLES if first else self._silence, 1), np.complex64)
            return next(chunks, silence) * np.float32(self._gains[radio]) if first else silence

        return Blocks(block, 1)

    def chunks(self) -> Iterator[Samples]:
        """(n, J) samples at the antennas."""
        streams = [self._stream(radio) for radio in range(len(self._captures))]
        for first in range(0, self.samples, BLOCK_SAMPLES):
            count = min(BLOCK_SAMPLES, self.samples - first)
            yield self._channel.process(np.hstack([stream.read(count) for stream in streams]))
        yield self._channel.flush()


def _common_rate(captures: Sequence["Capture"]) -> float:
    for capture in captures:
        name = capture.files[0] if capture.files else "a pipe"
        if capture.samples is None:
            raise InputError(f"cannot mix {name}: it is read twice, so it must be a file")
        if capture.antennas != 1:
            raise InputError(f"{name} has {capture.antennas} channels, and one radio sends one")
        if capture.rate is None:
            raise InputError(f"{name} does not say its sample rate; give --rate")
        if capture.rate != captures[0].rate:
            raise InputError(
                f"{name} has {capture.rate:g} samples/s, "
                f"but {captures[0].files[0]} has {captures[0].rate:g}"
            )
    assert captures[0].rate
    return captures[0].rate


def _power_while_on(capture: "Capture") -> float:
    """The mean power of short stretches, each weighted by its energy, so silences do not count."""
    energy = weighted = 0.0
    for chunk in capture.chunks(BLOCK_SAMPLES):
        powers = abs(chunk[:, 0].astype(complex)) ** 2
        firsts = np.arange(0, len(chunk), _LEVEL_SAMPLES)
        energies = np.add.reduceat(powers, firsts)
        energy += energies.sum()
        weighted += np.sum(energies**2 / np.diff(firsts, append=len(chunk)))
    if not 0 < energy < np.inf:
        raise InputError(f"{capture.files[0]} is silent, or holds a value that is not finite")
    return weighted / energy
