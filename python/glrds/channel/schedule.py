"""When each of the separate radios starts its packets. Times are in samples."""

import math
from collections.abc import Iterator

import numpy as np

from ..link import Link
from .interpolation import REACH
from .radios import Air
from .streams import generator
from .traffic import Traffic

_SILENCE_SPREAD = 0.8  # Without a load, silences are uniform within this share of their mean.


def packet_chips(link: Link) -> int:
    """The chips from a packet's start to the earliest start of its radio's next one."""
    assert link.packet_symbols
    return link.packet_symbols * link.chips + link.channel_chips


class Schedule:
    """Each radio alternates packets and silences, so it never overlaps itself.

    With a load G among K radios, silences are exponential with a mean of K / G - 1 packets. Starts
    are then a Poisson process as far as G is small beside K.
    """

    def __init__(self, air: Air) -> None:
        traffic, link, rate = air.traffic, air.link, air.samples_per_chip
        self._rngs = [generator(air.seed, "bursts", user) for user in range(link.users)]
        self._lengths = packet_chips(link) * rate / (1 + air.radios.clocks_ppm * 1e-6)
        self.sent = np.zeros(link.users, int)

        def per_user(symbols: object, otherwise: float) -> np.ndarray:
            given = otherwise if symbols is None else symbols
            return np.zeros(link.users) + np.asarray(given) * link.chips * rate

        self._free_at = per_user(traffic.join_at, 0) + REACH * rate
        last_start = (traffic.seconds or math.inf) * air.radios.chip_rate * rate
        self._leave_at = np.minimum(per_user(traffic.leave_at, math.inf), last_start)
        self._next = np.zeros(link.users)
        self.replan(traffic, 0)

    def _silence(self, user: int) -> float:
        """In packets."""
        rng, load = self._rngs[user], self._traffic.load
        if load is None:
            return self._traffic.silence * (1 + _SILENCE_SPREAD * rng.uniform(-1, 1))
        return rng.exponential(len(self._rngs) / load - 1) if load else math.inf

    def _plan(self, user: int, packets_later: float) -> None:
        start = self._free_at[user] + packets_later * self._lengths[user]
        is_done = self.sent[user] >= self._traffic.packet_limit or start >= self._leave_at[user]
        self._next[user] = math.inf if is_done else start

    def replan(self, traffic: Traffic, now: float) -> None:
        """Plan anew from `now`. Idle radios enter their cycle at random, not all at once."""
        self._traffic, load = traffic, traffic.load
        for user, rng in enumerate(self._rngs):
            if self.sent[user] and self._free_at[user] > now:
                self._plan(user, self._silence(user))
                continue
            self._free_at[user] = max(self._free_at[user], now)
            if load is None:
                self._plan(user, rng.random() * (1 + self._traffic.silence))
            else:
                was_on = rng.random() < load / len(self._rngs)
                self._plan(user, was_on * rng.random() + self._silence(user))

    @property
    def is_over(self) -> bool:
        return bool(np.isinf(self._next).all())

    def starts_before(self, end: float) -> Iterator[tuple[int, int, float]]:
        """The next (user, sequence, sample), in order of time."""
        while self._next.min() < end:
            user = int(self._next.argmin())
            start = float(self._next[user])
            self._free_at[user] = start + self._lengths[user]
            self.sent[user] += 1
            self._plan(user, self._silence(user))
            yield user, int(self.sent[user]) - 1, start
