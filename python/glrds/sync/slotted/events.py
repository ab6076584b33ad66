"""What the packet finder reports: for each packet a start, its chips in pieces, and an end."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class PacketStart:
    """A packet was found. Its `Chips` follow, then one `PacketEnd`.

    sample: where its first chip lies in the input, counted from 0. Not a whole number, and
        slightly negative if the packet starts with the input.
    offsets: (K,) carrier offsets left in the chips, in cycles per symbol, for the receiver.
    removed_offset: a large offset that all users share is taken out of the chips. A user's whole
        offset is `offsets + removed_offset`.
    heard: (K,) whether each user's training stood out from the noise.
    """

    sample: float
    offsets: np.ndarray
    removed_offset: float
    heard: np.ndarray


@dataclass(frozen=True, eq=False)
class Chips:
    """The next (n, J) complex64 chips. A whole packet has packet_symbols N + L - 1 of them."""

    chips: np.ndarray


@dataclass(frozen=True)
class PacketEnd:
    """The packet is over.

    complete: false if it was cut short or samples are missing from it, even where all its chips
        were delivered. `reason` then says why, and is otherwise empty.
    clock_ppm: how fast the sample clock ran against the chip clock, in parts per million.
    """

    complete: bool
    reason: str = ""
    clock_ppm: float = 0.0


Event = PacketStart | Chips | PacketEnd
