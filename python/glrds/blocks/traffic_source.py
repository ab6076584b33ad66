"""The block that simulates separate radios, each of which sends when it likes."""

import threading
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..channel import Traffic, TrafficSource
from ..channel.scenario import refuse_link_fields
from ..channel.streams import BLOCK_SAMPLES
from ..link import Link
from ..link.checks import check_positive
from .base import WORK_DONE, SyncBlock, check_link
from .pacing import Pacer
from .pdus import make_pdu

_SENT = pmt.intern("sent")
# What is in the buffers was made at the old load, so short ones let a change show soon.
_BUFFER_SAMPLES = 4 * BLOCK_SAMPLES


class traffic_source(SyncBlock):
    """J streams of `sample_rate` samples a second, as a `TrafficSource` makes them.

    `traffic` takes the fields of `Traffic` that the link does not fix. The streams end after the
    last packet, if there is one. As each packet starts, the message port `sent` gives a PDU of its
    payload, with its `user`, `sequence`, `sample`, `offset_hz` and `snr_db`. With `pace`, it
    makes that many samples a second. Each run of the flowgraph starts again from `seed`.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float,
        *,
        seed: int = 0,
        pace: float | None = None,
        **traffic: Any,
    ) -> None:
        check_link(link)
        refuse_link_fields(traffic, "the link")
        settings = Traffic().for_link(link, antennas=antennas, **traffic)
        source = TrafficSource(settings, seed, link=link, rate=sample_rate)
        pacer = Pacer(None if pace is None else check_positive("pace", pace))
        outputs = [np.complex64] * settings.antennas
        super().__init__("traffic_source", None, outputs, buffer=_BUFFER_SAMPLES)
        self.message_port_register_out(_SENT)
        self._source, self._seed, self._pacer = source, seed, pacer
        self._lock = threading.Lock()
        self.packets_sent = 0

    def set_load(self, load: float | None) -> None:
        """Change the mean number of radios on the air."""
        with self._lock:
            self._source.set_load(load)

    def set_snr_db(self, snr_db: float) -> None:
        with self._lock:
            self._source.set_snr_db(snr_db)

    def set_jammer_db(self, jammer_db: float) -> None:
        """Change the jammers that have no `power_db` of their own."""
        with self._lock:
            self._source.set_jammer_db(jammer_db)

    def on_start(self) -> None:
        self._pacer.restart()
        if self._source.position and self.is_new_run():
            with self._lock:
                old, self.packets_sent = self._source, 0
                self._source = TrafficSource(old.traffic, self._seed, link=old.link, rate=old.rate)

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        count = self._pacer.wait(min(len(outputs[0]), BLOCK_SAMPLES))
        with self._lock:
            samples = next(self._source.chunks(count), None)
            started = self._source.take_sent()
        if samples is None:
            return WORK_DONE
        for packet in started:
            self.message_port_pub(_SENT, make_pdu(packet.payload or b"", **packet.metadata))
        self.packets_sent += len(started)
        for output, stream in zip(outputs, samples.T, strict=True):
            output[: len(stream)] = stream
        return len(samples)
