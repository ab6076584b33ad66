"""Samples in, payloads out, for a slotted link."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..link import Link
from ..link.framing import Framer, Frames
from ..payload import PayloadCodec
from ..receivers import Receiver, make_receiver, receiver_class
from ..sync.front_end.samples import rates
from ..sync.packet import Packet
from ..sync.slotted.events import Chips, Event, PacketEnd, PacketStart
from ..sync.slotted.packet_finder import PacketFinder
from .lanes import Lanes

_LEAST_GAIN = 0.25  # Of the outputs. A linear MMSE receiver has it at an SINR of -5 dB.


def slotted_receiver(
    link: Link,
    antennas: int,
    sample_rate: float,
    *,
    receiver: str,
    settings: Mapping[str, Any],
    **finder_options: float,
) -> Lanes[Packet]:
    """The packet finder, a receiver and the payload decoder, used as `UnslottedReceiver` is."""
    if "coarse_training" in receiver_class(receiver).parameters:
        settings = {"coarse_training": True, **settings}
    first = make_receiver(receiver, link, antennas, **settings)
    finder = PacketFinder(link, antennas, sample_rate, **finder_options)
    symbol_rate = rates(link, sample_rate)[0] / link.chips
    return Lanes(finder, first, lambda own: _SlotDecoder(link, own, symbol_rate))


class _SlotDecoder:
    """Takes a slot's events, and at its end gives a `Packet` for each user that was heard."""

    def __init__(self, link: Link, receiver: Receiver, symbol_rate: float) -> None:
        self._link, self._receiver, self._symbol_rate = link, receiver, symbol_rate
        self._codec = PayloadCodec(link)
        self._framer = Framer(link, receiver.antennas, tagged=True)
        self._is_data = link.is_data(np.arange(link.packet_symbols or 0))

    def __call__(self, event: Event) -> Iterable[Packet]:
        if isinstance(event, PacketStart):
            self._begin(event)
        elif isinstance(event, Chips):
            self._receive(self._framer.feed(event.chips))
        else:
            self._receive(self._framer.flush())
            yield from self._decode(event)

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

    def _has_trained(self, user: int) -> bool:
        """False for a silent user, whom the finder may hear in a much stronger one's training."""
        training = self._link.training[:, user]
        later = slice(len(training) // 2, len(training))
        soft = self._soft[later, user]
        if np.isnan(soft).any():
            return True
        return bool(np.vdot(training[later], soft).real > _LEAST_GAIN * len(soft))

    def _decode(self, end: PacketEnd) -> Iterable[Packet]:
        start, link = self._start, self._link
        llr = self._llr[self._is_data].reshape(-1, link.users, link.bits_per_symbol)
        offsets_hz = (self._receiver.offsets + start.removed_offset) * self._symbol_rate
        for user, sinr_db in enumerate(self._receiver.sinr_db):
            frame = self._codec.decode(user, llr[:, user].ravel())
            if frame or (start.heard[user] and self._has_trained(user)):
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
