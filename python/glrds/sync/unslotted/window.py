"""The packets of the last few packet lengths, and the rounds that sort them out."""

from itertools import groupby

import numpy as np

from ..cancelling.frames import Reals
from ..cancelling.residual import Residual
from ..cancelling.weights import TILE_FRAMES
from .arrival import Arrival
from .pilots import PilotTest
from .search import Candidate, Search
from .symbols import SymbolModel

_LEAST_EVIDENCE = 6.0  # Nats. A packet with less is dropped, so that it blocks nobody.
_MOST_ABSORBED = 0.8
# Work is done again once the residual around it has fallen by this much.
_SEARCH_AGAIN_DB = 0.5
_VISIT_AGAIN_DB = 0.05
_REFIT_AGAIN_DB = 2.0
_START_AGAIN_DB = 3.0
_LEAST_PROGRESS = 1.03  # A packet whose SINR grew by this factor is visited again too.


class Window:
    """Searches the residual and visits its packets, strongest first, until nothing improves."""

    def __init__(
        self, model: SymbolModel, search: Search, residual: Residual, first_start: int
    ) -> None:
        self._model, self._search, self._residual = model, search, residual
        self._pilot_test = PilotTest(model, search)
        self.arrivals: list[Arrival] = []
        self._first_start = first_start
        self._block = TILE_FRAMES * residual.grid.hop
        self._searched_db: dict[range, float] = {}
        self._searches = 0

    def open_until(self, start: int) -> None:
        """Packets that start before this chip may now be looked for."""
        for first in range(self._first_start, start, self._block):
            self._searched_db[range(first, min(first + self._block, start))] = np.inf
        self._first_start = max(self._first_start, start)

    def close_before(self, start: float) -> list[Arrival]:
        """Give up on starts before this chip. Returns the packets that leave the window."""
        self._searched_db = {s: db for s, db in self._searched_db.items() if s.start >= start}
        leaving = [arrival for arrival in self.arrivals if arrival.replica.start < start]
        self.arrivals = [arrival for arrival in self.arrivals if arrival.replica.start >= start]
        return leaving

    def work(self, most_rounds: int) -> None:
        for _ in range(most_rounds):
            self._residual.refit_weights()
            has_visited = self._visit_all()
            if not self._find_packets() and not has_visited and not self._start_again():
                break

    def _visit_all(self) -> bool:
        due = sorted(filter(self._is_due, self.arrivals), key=lambda arrival: -arrival.mean_sinr)
        absorbed, first = self._absorbed(due), self._residual.first
        for arrival in due:
            frames = arrival.replica.frames
            arrival.visit(absorbed[frames.start - first : frames.stop - first])
            self._drop_if_false(arrival)
        return bool(due)

    def _is_due(self, arrival: Arrival) -> bool:
        fall_db = arrival.level_db - self._residual.level_db(arrival.replica.frames)
        if arrival.is_settled:
            return fall_db > _REFIT_AGAIN_DB
        return fall_db > _VISIT_AGAIN_DB or arrival.progress > _LEAST_PROGRESS

    def _absorbed(self, arrivals: list[Arrival]) -> Reals:
        """For each frame of the residual, the share of its dimensions that these packets take."""
        residual = self._residual
        ends = [arrival.replica.frames.stop for arrival in arrivals]
        dimensions = np.zeros(max(ends, default=residual.first) - residual.first)
        for arrival in arrivals:
            frames = arrival.replica.frames
            dimensions[frames.start - residual.first : frames.stop - residual.first] += (
                arrival.absorbed()
            )
        per_frame = residual.antennas * len(residual.grid.bins) / 2
        return np.minimum(dimensions / per_frame, _MOST_ABSORBED)

    def _start_again(self) -> bool:
        """Put back the uncertain packets that were found in much more noise than there now is.

        Their carriers may have gone astray, and the next search finds them afresh.
        """
        stalled = [
            arrival
            for arrival in self.arrivals
            if arrival.frame is None
            and (self._model.has_payloads or not arrival.is_settled)
            and arrival.level_db < arrival.first_level_db - _START_AGAIN_DB
        ]
        for arrival in stalled:
            arrival.replica.withdraw()
            self.arrivals.remove(arrival)
            for starts in self._searched_db:
                if arrival.replica.start in starts:
                    self._searched_db[starts] = np.inf
        return bool(stalled)

    def _drop_if_false(self, arrival: Arrival) -> None:
        if arrival.frame is None and arrival.evidence < _LEAST_EVIDENCE:
            arrival.replica.withdraw()
            self.arrivals.remove(arrival)

    def _find_packets(self) -> bool:
        stretches = self._stretches_to_search()
        if not stretches:
            return False
        busy: list[list[range]] = [[] for _ in range(self._model.link.users)]
        for arrival in self.arrivals:
            busy[arrival.user].append(self._starts_ruled_out(arrival))
        # A path halfway between two chips loses 2 dB, so searches take turns at where they look.
        self._searches += 1
        delay = self._searches % 2 / 2
        candidates = []
        for starts in stretches:
            peaks = self._search.candidates(self._residual, starts, busy, delay)
            candidates += self._pilot_test.passed(self._residual, peaks, delay)
        count = len(self.arrivals)
        for candidate in sorted(candidates, reverse=True):
            is_free = not any(candidate.start in starts for starts in busy[candidate.user])
            if is_free and self._search.is_still_there(self._residual, candidate, delay):
                self._try(candidate, busy[candidate.user])
        return len(self.arrivals) > count

    def _stretches_to_search(self) -> list[range]:
        hop, due = self._residual.grid.hop, []
        for starts, searched_db in self._searched_db.items():
            frames = range(starts.start // hop, (starts.stop + self._search.length) // hop)
            level_db = self._residual.level_db(frames)
            due.append(level_db < searched_db - _SEARCH_AGAIN_DB)
            if due[-1]:
                self._searched_db[starts] = level_db
        runs = groupby(zip(due, self._searched_db), key=lambda pair: pair[0])
        blocks = [[starts for _, starts in run] for is_due, run in runs if is_due]
        return [range(run[0].start, run[-1].stop) for run in blocks]

    def _try(self, candidate: Candidate, busy: list[range]) -> None:
        arrival = Arrival(self._model, self._residual, candidate)
        if arrival.acquire(self._search.symbols):
            self.arrivals.append(arrival)
            self._drop_if_false(arrival)
            if arrival in self.arrivals:
                busy.append(self._starts_ruled_out(arrival))

    def _starts_ruled_out(self, arrival: Arrival) -> range:
        """A radio sends one packet at a time. But only a right CRC proves that this is one."""
        link, start = self._model.link, arrival.replica.start
        reach = link.channel_chips + 1
        length = (
            (arrival.symbols_present() - self._search.symbols) * link.chips if arrival.frame else 0
        )
        return range(start - reach, start + max(length, reach))
