"""A radio as a source and a sink of arrays, for `glrds receive` and `glrds send`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .base import WORK_DONE, BasicBlock
from .radio_tags import RadioTags, Stretch
from .radios import BURST_END, burst_start, radio_sink, radio_source
from .stream_processor import StreamProcessor, Tag

Take = Callable[[Stretch | None], None]

_BUFFER_SAMPLES = 1 << 19


class _StretchSink(StreamProcessor):
    def __init__(self, antennas: int, radio: RadioTags, take: Take) -> None:
        super().__init__("radio_reader", antennas, [])
        self._radio, self._take = radio, take

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        for stretch in self._radio.split(samples, tags):
            self._take(stretch)

    def on_stop(self) -> None:
        self._take(None)


@contextmanager
def listening(source: radio_source, antennas: int, carrier_hz: float, take: Take) -> Iterator[None]:
    """Meanwhile, another thread gives `take` the samples, mixed to `carrier_hz`, and then None."""
    top, radio = gr.top_block(), RadioTags(source.sample_rate, carrier_hz)
    sink = _StretchSink(antennas, radio, take)
    for antenna in range(antennas):
        top.connect((source, antenna), (sink, antenna))
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()
        radio.report()


class _BurstSource(BasicBlock):
    def __init__(self, bursts: Iterator[NDArray[np.complex64]], buffer: int) -> None:
        super().__init__("bursts", None, [np.complex64], buffer=buffer)
        self._bursts = bursts
        self._rest: NDArray[np.complex64] = np.empty(0, np.complex64)

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        first = self.nitems_written(0)
        if not len(self._rest):
            self._rest = next(self._bursts, self._rest)
            if not len(self._rest):
                return WORK_DONE
            for key, value in burst_start(len(self._rest)):
                self.add_item_tag(0, first, key, value)
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        if not len(self._rest):
            self.add_item_tag(0, first + count - 1, BURST_END, pmt.PMT_T)
        return count


def transmit(bursts: Iterator[NDArray[np.complex64]], sink: radio_sink) -> None:
    """Send each array as one burst, and return when the radio has taken the last."""
    top = gr.top_block()
    top.connect(_BurstSource(bursts, _BUFFER_SAMPLES), sink)
    top.start()
    try:
        top.wait()
    finally:
        top.stop()
