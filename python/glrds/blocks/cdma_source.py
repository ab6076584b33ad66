"""The block that simulates an uplink: users, channel, jammers and noise."""

import threading
from typing import Any

import numpy as np
from gnuradio.gr.gateway import py_io_signature
from numpy.typing import NDArray

from ..channel import Scenario, Source
from ..channel.scenario import refuse_link_fields
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_positive, check_whole
from .base import (
    WORK_CALLED_PRODUCE,
    WORK_DONE,
    BasicBlock,
    buffer_items,
    check_link,
    packet_tag,
    vector,
)
from .pacing import Pacer


class cdma_source(BasicBlock):
    """Outputs 0 to J-1 are the antennas' chips; output J, optional, is the sent symbols (K each).

    `scenario` takes the fields of `Scenario` that the link does not fix. Every output carries
    `packet_start` tags. With `symbols`, the streams are those of `simulate` and then end. With
    `symbol_rate`, the source keeps to that many symbols a second. Each run of the flowgraph
    starts again from `seed`.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        *,
        seed: int = 0,
        symbols: int | None = None,
        symbol_rate: float | None = None,
        **scenario: Any,
    ) -> None:
        check_link(link)
        refuse_link_fields(scenario, "the link")
        settings = Scenario().for_link(link, antennas=antennas, **scenario)
        source = Source(settings, seed, link=link)
        limit = None if symbols is None else check_whole("symbols", symbols, MAX_SYMBOLS)
        rate = None if symbol_rate is None else check_positive("symbol_rate", symbol_rate)
        antennas, sent = settings.antennas, vector(link.users)
        # The scheduler offers every output the least space that any has, counted in items. So the
        # buffer of sent symbols must be as long as those of chips.
        super().__init__(
            "cdma_source",
            None,
            py_io_signature(antennas, antennas + 1, [np.complex64] * antennas + [sent]),
            buffer=min(buffer_items(8 * antennas), 2 * buffer_items(sent.itemsize)),
        )
        self._link, self._scenario, self._seed, self._source = link, settings, seed, source
        self._limit, self._pacer = limit, Pacer(rate)
        self._lock = threading.Lock()
        self._chips: NDArray[Any] = np.empty((0, antennas), np.complex64)
        self._symbols_made = 0

    def set_snr_db(self, snr_db: float) -> None:
        with self._lock:
            self._scenario = self._scenario.replace(snr_db=snr_db)
            self._source.set_snr_db(snr_db)

    def set_jammer_db(self, jammer_db: float) -> None:
        """Change the jammers that have no `power_db` of their own."""
        with self._lock:
            self._scenario = self._scenario.replace(jammer_db=jammer_db)
            self._source.set_jammer_db(jammer_db)

    def on_start(self) -> None:
        self._pacer.restart()
        if self._symbols_made and self.is_new_run():
            with self._lock:
                self._source = Source(self._scenario, self._seed, link=self._link)
            self._chips, self._symbols_made = self._chips[:0], 0

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        antennas, space = self._scenario.antennas, len(outputs[0])
        if not len(self._chips):
            if self._symbols_made == self._limit:
                return WORK_DONE
            first = self._symbols_made
            self._chips, sent = self._generate(self._pacer.wait(max(1, space // self._link.chips)))
            if len(outputs) > antennas:
                self._send(outputs, antennas, sent, first, 1)
        chips, self._chips = self._chips[:space], self._chips[space:]
        for port in range(antennas):
            self._send(outputs, port, chips[:, port], self.nitems_written(port), self._link.chips)
        return WORK_CALLED_PRODUCE

    def _generate(self, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
        if self._limit is not None:
            count = min(count, self._limit - self._symbols_made)
        self._symbols_made += count
        # The last snapshot reaches L-1 chips past the last symbol.
        tail = self._link.channel_chips - 1 if self._symbols_made == self._limit else 0
        with self._lock:
            chips, sent = self._source.generate(count + -(-tail // self._link.chips))
        return chips[: count * self._link.chips + tail], sent[:count]

    def _send(
        self, outputs: list[NDArray[Any]], port: int, items: NDArray[Any], first: int, step: int
    ) -> None:
        """Write `items`, which start at item `first` of a stream of `step` items per symbol."""
        outputs[port][: len(items)] = items
        period = step * (self._link.packet_symbols or 2 * MAX_SYMBOLS)
        end = min(first + len(items), step * self._symbols_made)
        for offset in range(first + -first % period, end, period):
            self.tag_packet_start(offset - first, packet_tag(packet=offset // period), port)
        self.produce(port, len(items))
