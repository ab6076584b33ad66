"""Samples in, payloads out, for a slotted link."""

from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..link import Link
from ..link.framing import Framer, Frames
from ..payload import PayloadCodec
from ..receivers import make_receiver, receiver_class
from ..sync.front_end.samples import rates
from ..sync.packet import Packet
from ..sync.slotted.events import Chips, Event, PacketEnd, PacketStart
from ..sync.slotted.packet_finder import PacketFinder

_MOST_CHUNKS_AHEAD = 8


class SlottedReceiver:
    """The packet finder, a receiver and the payload decoder, used as `UnslottedReceiver` is.

    A slot gives a `Packet` for each user that was heard in it. The receiver and the decoder run
    beside the finder, on a thread, so a packet may come a few calls later than its samples.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float,
        *,
        receiver: str,
        settings: Mapping[str, Any],
        **finder_options: float,
    ) -> None:
        self._link, self._codec = link, PayloadCodec(link)
        if "coarse_training" in receiver_class(receiver).parameters:
            settings = {"coarse_training": True, **settings}
        self._receiver = make_receiver(receiver, link, antennas, **settings)
        self._finder = PacketFinder(link, antennas, sample_rate, **finder_options)
        self._framer = Framer(link, antennas, tagged=True)
        self._symbol_rate = rates(link, sample_rate)[0] / link.chips
        self._is_data = link.is_data(np.arange(link.packet_symbols or 0))
        self._worker = ThreadPoolExecutor(1)
        self._pending: deque[Future[list[Packet]]] = deque()

    def feed(self, samples: NDArray[np.complex64]) -> list[Packet]:
        return self._hand_over(self._finder.feed(samples), _MOST_CHUNKS_AHEAD)

    def mark_gap(self) -> None:
        self._finder.mark_gap()

    def flush(self) -> list[Packet]:
        return self._hand_over(self._finder.flush(), 0)

    def _hand_over(self, events: list[Event], most_pending: int) -> list[Packet]:
        if events:
            self._pending.append(self._worker.submit(self._handle, events))
        packets = []
        while self._pending and (len(self._pending) > most_pending or self._pending[0].done()):
            packets += self._pending.popleft().result()
        return packets

    def _handle(self, events: list[Event]) -> list[Packet]:
        packets: list[Packet] = []
        for event in events:
            if isinstance(event, PacketStart):
                self._begin(event)
            elif isinstance(event, Chips):
                self._receive(self._framer.feed(event.chips))
            else:
                self._receive(self._framer.flush())
                packets += self._decode(event)
        return packets

    def _begin(self, start: PacketStart) -> None:
        symbols, users = len(self._is_data), self._link.users
        self._start = start
        self._soft = np.full((symbols, users), np.nan, np.complex64)
        # What a packet that is cut short lacks stays 0, an erasure.
        self._llr = np.zeros((symbols, users * self._link.bits_per_symbol), np.float32)
        self._framer.start_packet()
        self._receiver.start_packet(start.offsets)

    def _receive(self, pieces: Iterable[Frames]) -> None:
        for first, snapshots, _ in pieces:
            rows = slice(first, first + len(snapshots))
            self._receiver.process_into(snapshots, self._soft[rows], llr=self._llr[rows])

    def _decode(self, end: PacketEnd) -> Iterable[Packet]:
        start, link = self._start, self._link
        llr = self._llr[self._is_data].reshape(-1, link.users, link.bits_per_symbol)
        offsets_hz = (self._receiver.offsets + start.removed_offset) * self._symbol_rate
        for user, sinr_db in enumerate(self._receiver.sinr_db):
            frame = self._codec.decode(user, llr[:, user].ravel())
            if frame or start.heard[user]:
                yield Packet(
                    user=user,
                    sample=start.sample,
                    offset_hz=float(offsets_hz[user]),
                    clock_ppm=end.clock_ppm,
                    sinr_db=float(sinr_db),
                    soft=self._soft[:, user],
                    frame=frame,
                    is_whole=end.complete,
                )
