"""From samples to each free-running user's snapshots."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, symptom, warn
from ...limits import MAX_ANTENNAS, check_count, check_memory
from ...link import Link
from ...link.checks import check_positive
from ..front_end.decimation import Decimator
from ..front_end.excision import Excisor
from ..front_end.samples import SampleCheck, Samples
from .acquisition import Known, fewest_symbols, symbols_wanted
from .search_plan import SearchPlan
from .user_search import UserSearch
from .user_track import UserTrack

FALSE_ALARM_RATE = 1e-4

_FEWEST_CHIPS = 7
_MOST_OFFSET_CYCLES = 1000
_STRETCH_SYMBOLS, _FEWEST_STRETCH_CHIPS = 32, 16384
_ENOUGH_SAMPLES_PER_CHIP = {"rect": 4, "rrc": 3}
_FIRST_SEARCH_SHARE = 0.9  # Of the false-alarm rate. All the later searches share the rest.
# A user is cancelled if it has this share of the input's power, and another is this much weaker.
_LOUD_SHARE, _NEAR_FAR_RATIO = 0.1, 4.0
_CLUTTERING_SHARE = 0.01  # A user with less does not disturb the search for others.


class Batch(NamedTuple):
    """The next n `symbols` of every user who has been found so far."""

    symbols: int
    snapshots: dict[int, Samples]  # (n, M). Zero while the user is not in lock.
    locked: dict[int, NDArray[np.bool_]]  # (n,)
    restarted: list[int]  # Users who were found anew, with another carrier phase, at row 0.


def user_link(link: Link, user: int, *, despread: bool = False) -> Link:
    """The link of one free-running user alone, for its receiver."""
    own = link.of_user(user).replace(packet_symbols=None)
    return own.despread() if despread else own


class CodeTracker:
    """Finds each code, follows it, and cuts its snapshots. It searches for as long as it runs.

    `feed` and `flush` return `Batch`es. Each user's rows count from the first whole period of its
    code. With `despread` they are the snapshots of `link.despread(user)`. Any chunking gives one
    result. `take_news` names the users who have been found, or have lost or regained lock.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        despread: bool = False,
    ) -> None:
        self._antennas = antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        self._link, self._despreads, self._false_alarm_rate = link, despread, false_alarm_rate
        sample_rate = check_positive("the sample rate", sample_rate)
        chip_rate = link.chip_rate or sample_rate
        self._symbol_rate = chip_rate / link.chips
        self._max_offset = 0.01
        if link.max_offset_hz is not None:
            self._max_offset = link.max_offset_hz / self._symbol_rate
        self._check_settings(sample_rate, chip_rate)

        factor = max(1, int(sample_rate / chip_rate / _ENOUGH_SAMPLES_PER_CHIP[link.pulse] + 1e-6))
        self._rate = sample_rate / factor
        self._per_chip = self._rate / chip_rate
        self._symbol_samples = link.chips * self._per_chip
        self._search_samples = math.ceil(symbols_wanted(link) * self._symbol_samples)
        stretch = max(_STRETCH_SYMBOLS, link.code_symbols, _FEWEST_STRETCH_CHIPS / link.chips)
        self._stretch_samples = math.ceil(stretch * self._symbol_samples)
        check_memory("the search for codes", 64.0 * self._search_samples * antennas)
        self.width = user_link(link, 0, despread=despread).snapshot_size(antennas)

        self._check, self._decimator = SampleCheck(antennas), Decimator(antennas, factor)
        self._excisor = Excisor(antennas, self._per_chip)
        self._plan = SearchPlan(link.users, self._max_offset)
        self._held = np.empty((0, antennas), np.complex64)
        self._origin = self._stretch_start = self._given = self._searches = 0
        self._tracks: dict[int, UserTrack] = {}
        self._was_locked: dict[int, bool] = {}
        self._has_lost: set[int] = set()
        self._news: list[dict[str, Any]] = []

    @property
    def found(self) -> list[int]:
        return sorted(self._tracks)

    def feed(self, samples: ArrayLike) -> list[Batch]:
        """Take the next (n, J) samples."""
        self._hold(self._excisor.feed(self._decimator.feed(self._check(samples))))
        batches = []
        while self._end >= self._stretch_start + max(self._search_samples, self._stretch_samples):
            batches += self._next_stretch()
        return batches

    def flush(self) -> list[Batch]:
        """End the stream."""
        self._hold(self._excisor.feed(self._decimator.feed(self._held[:0], is_last=True)))
        self._hold(self._excisor.flush())
        fewest = fewest_symbols(self._link)
        if (spanned := int(self._end / self._symbol_samples + 1e-6)) < fewest:
            raise InputError(
                f"the capture spans {spanned} symbols, and the search for free-running users "
                f"needs {fewest}"
            )
        batches = []
        while (self._end - self._stretch_start) / self._symbol_samples + 1e-6 >= fewest:
            batches += self._next_stretch()
        self._follow(self._end, is_last=True)
        self._summarise()
        return batches + self._batches(spanned - 1 if not self._tracks else math.inf)

    def status(self, user: int) -> dict[str, Any]:
        """Whether the user was found, its mean offset, and when its first whole symbol starts."""
        track = self._tracks.get(user)
        if track is None:
            return {"user": user, "found": False}
        return {
            "user": user,
            "found": True,
            "offset_hz": track.mean_offset * self._symbol_rate,
            "code_start_s": track.first_sample / self._rate,
            "first_symbol": track.first_row,
            "lost_symbols": track.lost_symbols,
            "locked": track.loop.lock.is_locked,
        }

    def take_news(self) -> list[dict[str, Any]]:
        """Every user's `status` after the first search, and then one for each change."""
        news, self._news = self._news, []
        return news

    def _check_settings(self, sample_rate: float, chip_rate: float) -> None:
        if len(self._link.training):
            raise InputError("the link has training, so its users send packets and do not run free")
        if sample_rate < chip_rate:
            raise InputError(
                f"the sample rate ({sample_rate:.10g}) is below the chip rate ({chip_rate:.10g})"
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

    @property
    def _end(self) -> int:
        return self._origin + len(self._held)

    def _hold(self, samples: Samples) -> None:
        if len(samples):
            self._held = np.concatenate([self._held, samples])

    def _next_stretch(self) -> list[Batch]:
        self._search()
        if not self._stretch_start:
            self._news += map(self.status, range(self._link.users))
            self._was_locked = dict.fromkeys(self._tracks, True)
        self._stretch_start += self._stretch_samples
        self._follow(min(self._stretch_start, self._end), is_last=False)
        needed = [track.loop.oldest_needed for track in self._tracks.values()]
        # A loop that begins with the next stretch reads a little before it.
        oldest = min([min(self._stretch_start, self._end) - self._stretch_samples // 2, *needed])
        spent = max(0, oldest - self._origin)
        self._held, self._origin = self._held[spent:], self._origin + spent
        # A user who is found next may have symbols from here on.
        passed = min(self._stretch_start, self._end) / self._symbol_samples
        return self._batches(passed - self._link.code_symbols - 1)

    def _share(self, track: UserTrack) -> float:
        """Of the input's power."""
        return track.loop.lock.excess / (self._link.chips * self._antennas)

    def _search(self) -> None:
        samples = self._held[self._stretch_start - self._origin :][: self._search_samples]
        if not samples[: len(samples) // 4].any():
            self._plan.wants_everyone = True
            return
        locked = {user for user, track in self._tracks.items() if track.loop.lock.is_locked}
        lost = {user: t.loop.offset for user, t in self._tracks.items() if user not in locked}
        wanted_everyone = self._plan.wants_everyone
        wanted, is_deep = self._plan.next_stretch(locked, lost)
        if not wanted:
            return
        known = {
            user: Known(track.loop.offset, track.loop.signal_power)
            for user, track in self._tracks.items()
            if user in locked and self._share(track) > _CLUTTERING_SHARE
        }
        link, searches = self._link, self._searches
        share = (
            (1 - _FIRST_SEARCH_SHARE) / (searches**2 + searches)
            if searches
            else _FIRST_SEARCH_SHARE
        )
        self._searches += 1
        search = UserSearch(link, self._per_chip, share * self._false_alarm_rate, is_deep)
        for user, fit in search.find(samples, wanted, known).items():
            if user not in self._tracks:
                own = user_link(link, user)
                self._tracks[user] = UserTrack(
                    own, self._per_chip, self.width, self._given, self._despreads
                )
                self._plan.wants_everyone = not wanted_everyone
            self._tracks[user].begin(fit, self._stretch_start)

    def _follow(self, end: float, *, is_last: bool) -> None:
        """Strongest first. A weaker user reads only as far as the strong ones are cancelled."""
        ranked = sorted(self._tracks.items(), key=lambda item: -item[1].loop.signal_power)
        for user, track in ranked:
            loop, weakest = track.loop, ranked[-1][1].loop
            cancels = self._share(track) > _LOUD_SHARE and loop is not weakest
            cancels &= loop.signal_power > _NEAR_FAR_RATIO * weakest.signal_power
            track.advance(self._held, self._origin, end, is_last=is_last, cancels=cancels)
            if cancels and not is_last:
                end = min(end, loop.oldest_needed)
            if loop.lock.is_locked != self._was_locked.get(user):
                self._was_locked[user] = loop.lock.is_locked
                self._news.append(self.status(user))
            if track.first_lost is not None and user not in self._has_lost:
                self._has_lost.add(user)
                warn(f"user {user} faded or lost lock near symbol {track.first_lost}")

    def _batches(self, most_rows: float) -> list[Batch]:
        tracks, batches = self._tracks, []
        end = math.floor(min([most_rows, *(track.rows for track in tracks.values())]))
        restarts = {row for track in tracks.values() for row in track.restarts if row < end}
        for stop in sorted({*restarts, end}):
            if (count := stop - self._given) > 0:
                taken = {user: tracks[user].take(count) for user in sorted(tracks)}
                restarted = [user for user in taken if self._given in tracks[user].restarts]
                rows = {user: both[0] for user, both in taken.items()}
                locked = {user: both[1] for user, both in taken.items()}
                batches.append(Batch(count, rows, locked, restarted))
                self._given = stop
        for track in tracks.values():
            track.restarts = [row for row in track.restarts if row >= self._given]
        return batches

    def _summarise(self) -> None:
        lost = [
            f"{t.lost_symbols} of user {k}"
            for k, t in sorted(self._tracks.items())
            if t.lost_symbols
        ]
        if lost:
            warn(f"symbols out of lock in all: {', '.join(lost)}")
        if missing := [str(user) for user in range(self._link.users) if user not in self._tracks]:
            symptom(f"user{'s' * (len(missing) > 1)} {', '.join(missing)} not found")
