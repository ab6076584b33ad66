"""From samples to each free-running user's snapshots."""

import math
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ...limits import MAX_ANTENNAS, check_count, check_memory
from ...link import Link
from ...link.checks import check_positive
from ...link.framing import snapshots
from ..front_end.excision import Excisor
from .acquisition import FEWEST_SYMBOLS, acquire, symbols_wanted
from .matched_filter import matched_filter
from .user_loop import UserLoop

FALSE_ALARM_RATE = 1e-4

_FEWEST_CHIPS = 7
_MOST_OFFSET_CYCLES = 1000


def user_link(link: Link, user: int) -> Link:
    """The link of one free-running user alone, for its receiver."""
    user = check_count("the user", user, link.users - 1, least=0)
    return link.replace(codes=link.codes[user : user + 1], packet_symbols=None)


class CodeTracker:
    """Finds each code at the start of a stream, follows it, and cuts its snapshots.

    `feed` and `flush` return {user: (n, M) snapshots} for the users found. All have the same n,
    and each user's rows count from its own first whole symbol. Any chunking gives one result.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        self._link = link
        self._sample_rate = check_positive("the sample rate", sample_rate)
        chip_rate = link.chip_rate or self._sample_rate
        self._samples_per_chip = self._sample_rate / chip_rate
        self._symbol_rate = chip_rate / link.chips
        self._max_offset = 0.01
        if link.max_offset_hz is not None:
            self._max_offset = link.max_offset_hz / self._symbol_rate
        self._false_alarm_rate = false_alarm_rate
        self._check(chip_rate)
        self._search_samples = math.ceil(symbols_wanted(link) * link.chips * self._samples_per_chip)
        check_memory("the search for codes", 64.0 * self._search_samples * antennas)

        self._excisor = Excisor(antennas, self._samples_per_chip)
        self._held = np.empty((0, antennas), np.complex64)
        self._origin = 0
        self._loops: dict[int, UserLoop] = {}
        self._chips: dict[int, np.ndarray] = {}
        self.has_searched = False

    @property
    def found(self) -> list[int]:
        return list(self._loops)

    def feed(self, samples: np.ndarray) -> dict[int, np.ndarray]:
        """Take the next (n, J) samples."""
        return self._advance(self._excisor.feed(samples), is_last=False)

    def flush(self) -> dict[int, np.ndarray]:
        """End the stream."""
        rest = self._advance(self._excisor.flush(), is_last=True)
        for user, loop in self._loops.items():
            if loop.first_lost is not None:
                warn(
                    f"user {user} faded or lost lock for {loop.lost_symbols} of {loop.symbols} "
                    f"symbols, first near symbol {loop.first_lost}"
                )
        return rest

    def status(self, user: int) -> dict[str, Any]:
        """Whether the user was found, its mean offset, and when its first whole symbol starts."""
        loop = self._loops.get(user)
        if loop is None:
            return {"user": user, "found": False}
        return {
            "user": user,
            "found": True,
            "offset_hz": loop.mean_offset * self._symbol_rate,
            "code_start_s": loop.first_sample / self._sample_rate,
            "lost_symbols": loop.lost_symbols,
        }

    def _check(self, chip_rate: float) -> None:
        if len(self._link.training):
            raise InputError("the link has training, so its users send packets and do not run free")
        if self._samples_per_chip < 1:
            raise InputError(
                f"the sample rate ({self._sample_rate:.10g}) is below the chip rate "
                f"({chip_rate:.10g})"
            )
        if self._link.chips < _FEWEST_CHIPS:
            raise InputError(f"free-running users need codes of {_FEWEST_CHIPS} chips or more")
        most = min(_MOST_OFFSET_CYCLES, self._link.chips / 4)
        if self._max_offset > most:
            raise InputError(
                f"max_offset_hz can be at most {most * self._symbol_rate:.6g} for this link; "
                "remove a known offset as an intermediate frequency"
            )
        if not 1e-30 <= self._false_alarm_rate < 1:
            raise InputError(
                f"the false-alarm rate must be from 1e-30 to below 1, not {self._false_alarm_rate}"
            )

    def _advance(self, samples: np.ndarray, *, is_last: bool) -> dict[int, np.ndarray]:
        if not len(samples) and not is_last:
            return {}
        self._held = np.concatenate([self._held, samples])
        if not self.has_searched:
            if len(self._held) < self._search_samples and not is_last:
                return {}
            self._search(self._held[: self._search_samples])
        for user, loop in self._loops.items():
            pieces = loop.advance(self._held, self._origin, is_last=is_last)
            self._chips[user] = np.concatenate([self._chips[user], *pieces])
        needed = [loop.oldest_needed - self._origin for loop in self._loops.values()]
        spent = min([len(self._held), *needed])
        self._held, self._origin = self._held[spent:], self._origin + spent

        ready = {user: snapshots(chips, self._link) for user, chips in self._chips.items()}
        count = min(map(len, ready.values()), default=0)
        self._chips = {user: c[count * self._link.chips :] for user, c in self._chips.items()}
        return {user: rows[:count] for user, rows in ready.items()} if count else {}

    def _search(self, samples: np.ndarray) -> None:
        link, step = self._link, self._samples_per_chip / 2
        count = int(len(samples) / step + 1e-6)
        if count < 2 * link.chips * (FEWEST_SYMBOLS + 1):
            raise InputError(
                f"the capture spans {count // (2 * link.chips)} symbols, and the search for "
                f"free-running users needs {FEWEST_SYMBOLS + 1}"
            )
        stream = matched_filter(link, self._samples_per_chip)[0].run(samples, 0, step, count)
        # Unit power keeps fourth powers within single precision at any input gain.
        stream /= abs(stream[::7]).mean() or 1
        fits = acquire(stream, link, self._max_offset, self._false_alarm_rate)
        self.has_searched = True
        for user in sorted(fits):
            self._loops[user] = UserLoop(link, user, fits[user], self._samples_per_chip)
            self._chips[user] = self._held[:0]
        if missing := [str(user) for user in range(link.users) if user not in fits]:
            warn(f"user{'s' * (len(missing) > 1)} {', '.join(missing)} not found")
