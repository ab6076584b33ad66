"""The three ways from samples to packets: aligned, packet search and free-running.

Each takes (n, J) samples with `feed`, ends with `flush`, and hands its packets to a collector.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..link import Link
from ..link.framing import Framer, Frames
from ..receivers import Receiver
from ..receiving.lanes import Lanes
from ..sync.slotted.events import Chips, Event, PacketEnd, PacketStart
from .collector import Collector, Reading
from .sinr_meter import SinrMeter

if TYPE_CHECKING:
    from ..sync.free_running import Batch

MakeReceiver = Callable[[Link], Receiver]
_Outcome = PacketStart | np.ndarray | tuple[PacketEnd, Reading]

_LARGEST_RAW_SNAPSHOT = 256
_ROWS_AT_ONCE = 4096


class Aligned:
    """One sample per chip, and packets back to back from the first sample."""

    name = "aligned"

    def __init__(
        self, link: Link, receiver: Receiver, collector: Collector, gaps: dict[int, int]
    ) -> None:
        self.receiver = receiver
        self._link = link
        self._framer = Framer(link, receiver.antennas)
        self._collector = collector
        self._symbols = 0
        # Each gap as its first and last symbol in the stream with the lost samples filled in.
        stops = np.cumsum(list(gaps.values()), dtype=np.int64) + np.array(list(gaps), np.int64)
        self._gaps = np.array([stops - list(gaps.values()), stops - 1]) // self._link.chips

    def feed(self, samples: np.ndarray) -> None:
        self._receive(self._framer.feed(samples))

    def flush(self) -> None:
        self._receive(self._framer.flush())
        if self._symbols:
            whole = self._link.packet_symbols
            self._end(f"the capture ends after {self._symbols} of {whole} symbols" if whole else "")

    def _receive(self, pieces: Iterable[Frames]) -> None:
        for first, snapshots, _ in pieces:
            if first == 0:
                self._collector.start_packet()
            self._collector.add(self.receiver.process(snapshots))
            self._symbols += len(snapshots)
            if self._symbols == self._link.packet_symbols:
                self._end("")

    def _end(self, fault: str) -> None:
        first = (self._collector.packets - 1) * (self._link.packet_symbols or 0)
        if self._gaps.size and any(
            (self._gaps[0] < first + self._symbols) & (self._gaps[1] >= first)
        ):
            fault = "samples were lost in it, and zeros stand in for them"
        self._collector.end_packet(self._collector.reading_of(self.receiver), fault)
        self._symbols = 0


class PacketSearch:
    """Packets are found by their training, and received on other threads."""

    name = "packets"

    def __init__(
        self, link: Link, receiver: Receiver, collector: Collector, rate: float, **options: float
    ) -> None:
        from ..sync.slotted.packet_finder import PacketFinder

        self.receiver, self._link, self._collector = receiver, link, collector
        finder = PacketFinder(link, receiver.antennas, rate, **options)
        self._lanes = Lanes(finder, receiver, self._make_handler)
        self._removed_offset = 0.0
        self.heard = np.zeros(link.users, bool)
        self.packets: list[dict[str, Any]] = []

    def feed(self, samples: np.ndarray) -> None:
        self._collect(self._lanes.feed(samples))

    def mark_gap(self) -> None:
        self._lanes.mark_gap()

    def flush(self) -> None:
        self._collect(self._lanes.flush())

    def close(self) -> None:
        self._lanes.close()

    def _make_handler(self, receiver: Receiver) -> Callable[[Event], Iterator[_Outcome]]:
        framer = Framer(self._link, receiver.antennas, tagged=True)

        def handle(event: Event) -> Iterator[_Outcome]:
            if isinstance(event, PacketStart):
                framer.start_packet()
                receiver.start_packet(event.offsets)
                yield event
                return
            for piece in framer.feed(event.chips) if isinstance(event, Chips) else framer.flush():
                yield receiver.process(piece.snapshots)
            if isinstance(event, PacketEnd):
                yield event, self._collector.reading_of(receiver)

        return handle

    def _collect(self, outcomes: list[_Outcome]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, PacketStart):
                self._collector.start_packet()
                self._removed_offset = outcome.removed_offset
                self.heard |= outcome.heard
                self.packets.append({"sample": round(outcome.sample, 2)})
            elif isinstance(outcome, np.ndarray):
                self._collector.add(outcome)
            else:
                end, reading = outcome
                fault = "" if end.complete else end.reason
                self.packets[-1] |= {"clock_ppm": round(end.clock_ppm, 1), "fault": fault or None}
                offsets = reading.offsets + self._removed_offset
                self._collector.end_packet(reading._replace(offsets=offsets), fault)


class FreeRunning:
    """Each user is found and followed on its own, and has a receiver of its own."""

    name = "free-running"

    def __init__(
        self,
        link: Link,
        antennas: int,
        make_receiver: MakeReceiver,
        collector: Collector,
        rate: float,
        **options: float,
    ) -> None:
        from ..sync.free_running import CodeTracker, user_link

        # A small raw snapshot lets the receiver suppress other users of short codes as well.
        despread = link.code_symbols > 1 or link.snapshot_size(antennas) > _LARGEST_RAW_SNAPSHOT
        self.tracker = CodeTracker(link, antennas, rate, despread=despread, **options)
        self._make = lambda user: make_receiver(user_link(link, user, despread=despread))
        self.receiver = self._make(0)  # Bad settings show before any work is done.
        self._users = link.users
        self._collector = collector
        self._receivers: dict[int, Receiver] = {}
        self._meters = [SinrMeter() for _ in range(link.users)]
        self._unheard = 0  # Symbols before anyone was found.

    def feed(self, samples: np.ndarray) -> None:
        for batch in self.tracker.feed(samples):
            self._receive(batch)

    def flush(self) -> None:
        for batch in self.tracker.flush():
            self._receive(batch)
        if self._receivers:
            sinr_db = np.array([meter.sinr_db() for meter in self._meters])
            best = self._receivers[max(self._receivers, key=lambda k: np.nan_to_num(sinr_db[k]))]
            insight = self._collector.reading_of(best).insight
            self._collector.end_packet(Reading(sinr_db, np.full(self._users, np.nan), insight))

    def _receive(self, batch: "Batch") -> None:
        if not batch.snapshots:
            self._unheard += batch.symbols
            return
        if not self._receivers:
            self._collector.start_packet()
            for done in range(0, self._unheard, _ROWS_AT_ONCE):
                self._collector.add(self._nothing(min(_ROWS_AT_ONCE, self._unheard - done)))
        soft = self._nothing(batch.symbols)
        for user, rows in batch.snapshots.items():
            if user not in self._receivers:
                self._receivers[user] = self._make(user) if user else self.receiver
            if user in batch.restarted:
                self._receivers[user].start_packet()
            locked = batch.locked[user]
            soft[locked, user] = self._receivers[user].process(rows)[locked, 0]
            self._meters[user].add(soft[locked, user])
        self._collector.add(soft)

    def _nothing(self, symbols: int) -> np.ndarray:
        return np.full((symbols, self._users), np.nan, np.complex64)
