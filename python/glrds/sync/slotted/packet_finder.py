"""Finding packets in raw samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...limits import MAX_ANTENNAS, check_count, check_memory
from ...link import Link
from ...link.checks import check_positive
from ..front_end.matched_filter import MatchedFilter
from ..front_end.samples import UNKNOWN_CHIP_RATE, SampleCheck, rates
from ..front_end.whitening import Whitener
from .candidates import Candidate, Search
from .detection import Detector, Evidence
from .events import Chips, Event, PacketEnd, PacketStart
from .following import LOST_SAMPLES, Follower, look_ahead, look_symbols
from .placement import Placer
from .preamble import Preamble

FALSE_ALARM_RATE = 1e-4

# How the false alarms are shared among the tests of a training: whole, its rest, and its start.
_WHOLE_TRAINING_SHARE, _REST_SHARE, _START_SHARE = 0.1, 0.89, 0.01
_INTERRUPTING = 1e-6  # A false alarm within a packet would cost that packet.
_DATA_STRENGTH = 0.2  # Peaks below this share of a packet's own are taken for its data.
_SHORT_GAP = 4096  # Chips. After such a gap, the next one is expected to be about as short.
_LONGEST_SKIP = 32768  # Chips. They are held back until the search has skipped them.


class _Found(NamedTuple):
    candidate: Candidate
    evidence: Evidence
    broken: bool  # The training starts here, but its end is missing.


class PacketFinder:
    """Turns J streams of raw samples into the chips of each packet.

    It applies the matched filter, finds packets by their training, estimates each user's carrier
    offset and follows the sample clock. `feed` and `flush` return events: for each packet a
    `Start`, any number of `Chips`, and an `End`. The events do not depend on how the
    input is cut into pieces, and memory does not grow with its length.

    Args:
        sample_rate: samples per second, at least `link.chip_rate`. None for one sample per chip.
        false_alarm_rate: the most false packets per second, on average.
    """

    Start, Chips, End = PacketStart, Chips, PacketEnd

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float | None,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        if not isinstance(link, Link):
            raise InputError(f"link must be a Link, not {type(link).__name__}")
        antennas = check_count("antennas", antennas, MAX_ANTENNAS)
        chip_rate, per_chip = rates(link, sample_rate)
        per_second = UNKNOWN_CHIP_RATE if chip_rate == 1 else chip_rate
        self._alarms_per_chip = check_positive("false_alarm_rate", false_alarm_rate) / per_second
        self._preamble = preamble = Preamble(link, chip_rate)
        held_chips = 65536 + 6 * preamble.length + 8 * look_symbols(link.chips) * link.chips
        check_memory("the packet finder's samples", 24 * antennas * per_chip * held_chips)

        self._source = MatchedFilter(antennas, per_chip, link.pulse, link.rolloff)
        self._whitener = Whitener(self._source)
        self._search = Search(preamble, self._whitener)
        self._detector = Detector(preamble, self._whitener)
        self._placer = Placer(preamble, self._whitener)
        # Placement moves a start by up to L + 1 chips, and half the drift over the preamble.
        self._slack = preamble.window + 2
        self._margin = self._placer.lags + self._whitener.order + self._source.reach
        reads = preamble.length, look_ahead(link.chips), self._whitener.fewest_chips
        self._ahead = max(reads) + self._margin

        self._events: list[Event] = []
        self._first_sample = 0
        self._check = SampleCheck(antennas)
        self._strength = self._score = 0.0  # Of the packet at hand.
        self._restart()

    def feed(self, samples: ArrayLike) -> list[Event]:
        """Take the next (n, J) samples. NaN and infinite ones count as zero, with a warning."""
        samples = self._check.shaped(samples)
        piece = math.ceil(self._search.frame * self._source.per_chip)
        for first in range(0, len(samples), piece):
            self._source.append(self._check.finite(samples[first : first + piece]))
            while (to := self._next_frame()) + self._search.frame + self._ahead <= self._source.end:
                if to == self._searched:
                    self._search_frame()
                else:
                    self._skip_to_packet_end(to)
                self._follow()
        return self._take_events()

    def mark_gap(self) -> None:
        """Samples are missing before the next one fed. A packet that they fall in is cut short."""
        self._end_run(LOST_SAMPLES)

    def flush(self) -> list[Event]:
        """The input has ended. Returns what was held back; the next sample fed is sample 0."""
        self._end_run("the input ended" if self._preamble.link.packet_symbols else "")
        self._first_sample = 0
        return self._take_events()

    def _restart(self) -> None:
        self._source.clear()
        self._searched = self._tested = -self._slack
        self._found: _Found | None = None
        self._packet: Follower | None = None
        self._last_end = -math.inf
        self._gap = math.inf  # Before the packet at hand, until a skip has been tried.

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _next_frame(self) -> int:
        if self._gap < _SHORT_GAP and self._packet and not self._found:
            end = math.floor(self._packet.end) - 4 * self._slack
            if 0 < end - self._searched <= _LONGEST_SKIP:
                return end
        return self._searched

    def _skip_to_packet_end(self, end: int) -> None:
        """Leave the rest of this packet unsearched, if the next one starts on time after `end`.

        A packet that had started in between would still be running then.
        """
        soon = math.ceil(2 * self._gap) + 8 * self._slack + 512
        count = min(max(soon + self._preamble.length, self._search.frame // 2), self._search.frame)
        self._gap, tested = math.inf, self._tested
        candidates = self._search.candidates(end, count)
        while candidates and candidates[0].time < end + soon and not self._found:
            self._consider(candidates.pop(0))
        length = (self._preamble.link.packet_symbols or 0) * self._preamble.chips
        if self._found and self._found.candidate.time - length < self._searched:
            self._weigh(candidates, end + count)
        else:
            self._found, self._tested = None, tested

    def _search_frame(self, before: float = math.inf) -> None:
        candidates = self._search.candidates(self._searched, self._search.frame)
        self._weigh([c for c in candidates if c.time < before], self._searched + self._search.frame)

    def _weigh(self, candidates: list[Candidate], searched: int) -> None:
        for candidate in candidates:
            self._settle(candidate.time)
            self._consider(candidate)
        self._searched = searched
        self._settle(searched)

    def _consider(self, candidate: Candidate) -> None:
        found, packet = self._found, self._packet
        if found and found.candidate.overshadows(candidate):
            return
        interrupts = packet is not None and candidate.time < packet.end - 2 * self._slack
        if interrupts and candidate.strength < _DATA_STRENGTH * self._strength:
            return
        despread = self._detector.despread(candidate.time)
        evidence = self._detector.test(despread)
        if found and evidence.score <= found.evidence.score:
            return
        allowed, chance = self._alarms_per_chip, evidence.chance_between_packets
        if interrupts:
            chance = evidence.chance
            allowed *= _INTERRUPTING if evidence.score < self._score / 2 else _INTERRUPTING**0.5

        # The whole training could match at any chip. The symbols that the search did not see get
        # one chance for each candidate, so their test may spend all the false alarms saved up
        # since the last one.
        waited, self._tested = candidate.time - self._tested, candidate.time
        seen = self._search.symbols
        has_rest = self._preamble.symbols - seen >= 8
        passed = chance < allowed * (_WHOLE_TRAINING_SHARE if has_rest else 1)
        if has_rest and not passed:
            rest = self._detector.test(despread, slice(seen, None))
            passed = rest.chance < allowed * waited * _REST_SHARE
        if passed:
            broken = self._detector.breaks_off(despread, evidence.offsets)
            self._found = _Found(candidate, evidence, broken and self._is_steady(candidate.time))
        elif (
            has_rest and self._detector.test(despread, slice(seen)).chance < allowed * _START_SHARE
        ):
            self._found = _Found(candidate, evidence, True)

    def _is_steady(self, time: int) -> bool:
        """False if a burst of jamming, rather than a loss, may have hidden the training's end."""
        chips = self._source.chips(time, self._preamble.length // 4 * 4)
        powers = np.square(abs(chips), dtype=float).reshape(4, -1).mean(axis=1)
        return bool(powers[0] / 2 < powers[3] < 2 * powers[0])

    def _settle(self, searched: float) -> None:
        """Start the packet that was found, once no better time within its training can turn up."""
        rivals = max(self._preamble.length - 2 * self._slack, self._preamble.length // 2)
        if self._found is None or searched < self._found.candidate.time + rivals:
            return
        (time, self._strength), evidence, broken = self._found
        self._found, self._score = None, evidence.score
        evidence = self._detector.listen_around(time, evidence)
        placement = self._placer.place(time, evidence)
        start = placement.middle - self._preamble.length / 2
        if self._packet:
            reason = "the next packet started"
            if self._preamble.link.packet_symbols:
                reason = f"{LOST_SAMPLES}, or another packet started before its end"
            self._events += self._packet.finish(start, self._slack, reason)
        self._packet = Follower(self._preamble, self._whitener, evidence, placement, broken=broken)
        self._events.append(self._packet.start(self._first_sample))
        self._gap, self._last_end = abs(start - self._last_end), self._packet.end

    def _follow(self) -> None:
        oldest: float = self._found.candidate.time if self._found else self._searched
        if self._packet:
            self._events += self._packet.advance(oldest - self._slack)
            if self._packet.ended:
                self._packet = None
            else:
                oldest = min(oldest, self._packet.oldest_needed)
        self._source.forget_before(oldest - self._margin)

    def _end_run(self, reason: str) -> None:
        # A start this late leaves too little of the training to search on.
        latest = self._source.end - self._search.length + self._slack
        while self._source.samples and self._searched < latest:
            self._search_frame(latest)
        self._settle(math.inf)
        if self._packet:
            self._events += self._packet.finish(self._source.end, self._slack, reason)
        self._first_sample += self._source.samples
        self._restart()
