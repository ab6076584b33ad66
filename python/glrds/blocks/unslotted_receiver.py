"""The block that turns the samples of colliding packets into PDUs."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..link import Link
from ..sync.packet import Packet
from ..sync.unslotted import UnslottedReceiver
from .pdus import make_pdu
from .radio_tags import RadioTags
from .stream_processor import StreamProcessor, Tag


class unslotted_receiver(StreamProcessor):
    """J sample streams in; a PDU out on `pdus` for each payload whose CRC is right.

    The metadata has `user`, `sequence`, `sample`, `offset_hz` and `sinr_db`. A packet that was
    found but not decoded gives the same, without `sequence`, as a dict on `failed`. It follows a
    radio's `rx_time`, `rx_rate` and `rx_freq` tags; with `carrier_hz` it keeps listening there
    wherever the radio is tuned. The lists `delivered` and `failed` count for each user.
    """

    def __init__(
        self, link: Link, antennas: int, sample_rate: float, *, carrier_hz: float | None = None
    ) -> None:
        make = partial(UnslottedReceiver, link, antennas)
        make(sample_rate)
        radio = RadioTags(sample_rate, carrier_hz)
        super().__init__("unslotted_receiver", antennas, [], messages=["pdus", "failed"])
        self._users, self._make, self._radio = link.users, make, radio
        self._given_rate, self._carrier_hz = sample_rate, carrier_hz
        self._reset()

    def set_sample_rate(self, sample_rate: float) -> None:
        """Before the flowgraph starts: the rate that the radio says it has."""
        self._make(sample_rate)
        self._given_rate = sample_rate

    def on_start(self) -> None:
        if self.is_new_run():
            self._reset()

    def on_stop(self) -> None:
        self._radio.report()

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        for stretch in self._radio.split(samples, tags):
            if stretch.sample_rate != self._rate:
                self.flush()
                self._begin(stretch.sample_rate, stretch.first)
            elif stretch.cause:
                self._receiver.mark_gap()
            self._deliver(self._receiver.feed(stretch.samples))

    def flush(self) -> None:
        self._deliver(self._receiver.flush())

    def _reset(self) -> None:
        self._radio = RadioTags(self._given_rate, self._carrier_hz)
        self._begin(self._given_rate, 0)
        self.delivered, self.failed = [0] * self._users, [0] * self._users

    def _begin(self, rate: float | None, origin: int) -> None:
        self._receiver, self._rate, self._origin = self._make(rate), rate, origin

    def _deliver(self, packets: list[Packet]) -> None:
        for packet in packets:
            facts = {
                "user": packet.user,
                "sample": self._origin + packet.sample,
                "offset_hz": packet.offset_hz,
                "sinr_db": packet.sinr_db,
            }
            if packet.frame is None:
                self.failed[packet.user] += 1
                self.publish("failed", facts)
            elif (payload := packet.frame.payload) is not None:
                self.delivered[packet.user] += 1
                self.publish_pmt("pdus", make_pdu(payload, sequence=packet.frame.sequence, **facts))
