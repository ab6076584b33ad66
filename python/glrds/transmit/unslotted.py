"""Unslotted traffic: each user's packets follow each other at that user's own times."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..limits import check_memory
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_whole
from ..link.packets import data_symbols
from .modulator import Modulator, Piece, Samples

# No user is held more than this many packets behind the furthest, which bounds the memory.
_MOST_LAG = 4


class _Burst(NamedTuple):
    first: int  # Its first sample in the output.
    start: int  # The sample on which its chip 0 is centred.
    user: int
    packet: int
    samples: Samples


class UnslottedModulator:
    """As `Modulator`, for users that do not wait for each other.

    A user whose data in a packet is all zeros sends nothing, not even training. Before each packet
    a user waits at random, for `gap_symbols` on average. Where several may send, one that was
    silent also waits for up to a packet, so that packets which were ready together start apart.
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
        users = (
            range(link.users) if user is None else [check_whole("user", user, link.users - 1, 0)]
        )
        self._modulators = {
            k: Modulator(link.of_user(k), samples_per_chip=samples_per_chip, combine=combine)
            for k in users
        }
        symbol_samples = link.chips * samples_per_chip
        self._gap = check_whole("gap_symbols", gap_symbols, MAX_SYMBOLS, 0) * symbol_samples
        self._packet_samples = round((link.packet_symbols or 0) * symbol_samples)
        self._data = np.zeros((data_symbols(link) or 0, link.users), np.complex64)
        self._combine = combine
        self.width = 1 if combine else link.users
        longest = self._packet_samples + 2 * self._gap
        self.bytes_per_symbol = 8 * self.width * longest / len(self._data)
        check_memory("the packets in flight", 8 * (_MOST_LAG + 2) * longest * link.users)
        self.reset()

    def reset(self) -> None:
        self._filled = self._given = self._packets = 0
        self._bursts: list[_Burst] = []
        self._busy_until: dict[int, int] = {}
        self._random = {user: np.random.default_rng(user) for user in self._modulators}

    def feed(self, data: Samples) -> Iterator[Piece]:
        while len(data):
            count = min(len(data), len(self._data) - self._filled)
            self._data[self._filled : self._filled + count], data = data[:count], data[count:]
            self._filled += count
            if self._filled == len(self._data):
                self._filled = 0
                yield from self._send_packets()

    def flush(self) -> Iterator[Piece]:
        """Give the rest of every packet that has begun. All users are silent after it."""
        yield from self._give_until(max(self._busy_until.values(), default=0))
        self._busy_until = {}

    def _send_packets(self) -> Iterator[Piece]:
        ends = [self._place(user) for user in self._modulators if self._data[:, user].any()]
        if ends:
            # The users that are sending can add nothing before the first of them is done.
            lag = round(_MOST_LAG * (self._packet_samples + self._gap))
            yield from self._give_until(max(min(ends), max(ends) - lag))

    def _place(self, user: int) -> int:
        modulator, random = self._modulators[user], self._random[user]
        pieces = [*modulator.feed(self._data[:, [user]]), *modulator.flush()]
        rise = len(pieces[0].samples) if pieces[0].packet is None else 0
        samples = np.concatenate([piece.samples[:, 0] for piece in pieces])
        wait = random.uniform(0, 2 * self._gap)
        free = self._busy_until.get(user, -1)
        if free < self._given and len(self._modulators) > 1:
            wait += random.uniform(0, self._packet_samples)
        first = max(free, self._given) + round(wait)
        self._bursts.append(_Burst(first, first + rise, user, self._packets, samples))
        self._packets += 1
        self._busy_until[user] = first + len(samples)
        return self._busy_until[user]

    def _give_until(self, end: int) -> Iterator[Piece]:
        begin = self._given
        if end <= begin:
            return
        output = np.zeros((end - begin, self.width), np.complex64)
        for burst in self._bursts:
            part = burst.samples[max(0, begin - burst.first) : max(0, end - burst.first)]
            column = output[max(0, burst.first - begin) :, 0 if self._combine else burst.user]
            column[: len(part)] += part
        if self._combine:
            output /= len(self._modulators)
        starts = {b.start - begin: b.packet for b in self._bursts if begin <= b.start < end}
        self._bursts = [burst for burst in self._bursts if burst.first + len(burst.samples) > end]
        self._given = end
        for first, last in pairwise(sorted({0, *starts, len(output)})):
            yield Piece(output[first:last], starts.get(first))


def make_modulator(link: Link, **options: float | None) -> Modulator | UnslottedModulator:
    kind = UnslottedModulator if link.access == "unslotted" else Modulator
    return kind(link, **options)  # type: ignore[arg-type]
