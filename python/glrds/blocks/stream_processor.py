"""The base of blocks that take J streams, emit at their own pace, and flush at the end.

It is a hierarchical block: a Python block that does the work, and `workarounds.EndOfInput`.
"""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ..limits import MAX_ANTENNAS, check_count
from .base import WORK_DONE, BasicBlock, buffer_items, vector
from .workarounds import EndOfInput, adopt, basic_block_of

_GATHER_SECONDS = 1e-3


class Tag(NamedTuple):
    at: int  # Index into the samples that it came with.
    key: str
    value: Any  # A PMT.


class StreamProcessor(gr.hier_block2):
    """Subclasses implement `feed` and `flush`, and call `emit` and `publish` from them.

    `streams` inputs of `vlen` complex values each; `out_sig` has one NumPy type for each output,
    or none for a sink, and all outputs run at one rate; `messages` names the output message ports.
    Tags pass only where `emit` is given them.
    """

    max_feed: int | None = None  # The most items for one `feed`, where each makes many.
    _wired = False

    def __init__(
        self,
        name: str,
        streams: int,
        out_sig: Sequence[Any],
        *,
        vlen: int = 1,
        messages: Sequence[str] = (),
    ) -> None:
        streams = check_count("antennas", streams, MAX_ANTENNAS)
        sizes = [np.dtype(kind).itemsize for kind in out_sig]
        item_bytes = vlen * gr.sizeof_gr_complex
        super().__init__(
            name,
            gr.io_signature(streams, streams, item_bytes),
            gr.io_signature.makev(len(sizes), len(sizes), sizes or [0]),
        )
        end = EndOfInput(vlen)
        # The scheduler ends a sink without asking its forecast, so a sink gets an idle output.
        self._worker = _Worker(name, self, end, streams, vlen, out_sig or [np.complex64])
        if not sizes:
            self.connect(self._worker, blocks.null_sink(gr.sizeof_gr_complex))
        for port in range(streams):
            self.connect((self, port), (end.block, port))
            self.connect((self, port), (self._worker, 1 + port))
        self.connect(end.block, self._worker)
        for port in range(len(sizes)):
            self.connect((self._worker, port), (self, port))
        for message_port in messages:
            self._worker.message_port_register_out(pmt.intern(message_port))
            self.message_port_register_hier_out(message_port)
            self.msg_connect(self._worker, message_port, self, message_port)
        self._wired = True

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        """Take `samples` (n, streams * vlen), which are yours to keep, and their tags in order.

        A tag that several streams carry at the same place under the same key comes once.
        """
        raise NotImplementedError

    def flush(self) -> None:
        """The input has ended: emit what is held, and be ready for a new stream."""

    def on_start(self) -> None:
        """Called each time the flowgraph starts, and after `unlock`."""

    def on_stop(self) -> None:
        """Called each time the block finishes or the flowgraph stops, and at `unlock`."""

    def is_new_run(self) -> bool:
        """In `on_start`: whether the streams begin anew. After `unlock` they go on instead."""
        return self._worker.is_new_run()

    def emit(
        self,
        *outputs: NDArray[Any],
        tags: Sequence[tuple[Any, Any]] = (),
        tagged_ports: Sequence[int] | None = None,
    ) -> None:
        """Queue equally long arrays, one for each output, without copying them.

        `tags` are (key, value) pairs of PMTs for the first item of every output, or of the
        `tagged_ports`.
        """
        ports = range(len(outputs)) if tagged_ports is None else tagged_ports
        self._worker.queue.append((outputs, [(port, *tag) for port in ports for tag in tags]))

    def publish(self, port: str, value: Any) -> None:
        self._worker.publish(port, value)

    def publish_pmt(self, port: str, message: Any) -> None:
        self._worker.message_port_pub(pmt.intern(port), message)

    def to_basic_block(self) -> Any:
        if self._wired:  # Wiring its own insides also comes through here.
            self._worker._supervisor = adopt(self) or self._worker._supervisor
        return basic_block_of(self)


class _Worker(BasicBlock):
    def __init__(
        self,
        name: str,
        owner: StreamProcessor,
        end: EndOfInput,
        streams: int,
        vlen: int,
        out_sig: Sequence[Any],
    ) -> None:
        super().__init__(name, [vector(vlen)] * (1 + streams), list(out_sig))
        batch = buffer_items(streams * vlen * gr.sizeof_gr_complex) // 2
        # Untrue, but it enlarges the buffers of the blocks before.
        self.set_relative_rate(1, batch)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.queue: deque[tuple[Sequence[NDArray[Any]], Sequence[tuple[int, Any, Any]]]] = deque()
        self._owner = owner
        self._end = end
        self._small_batch = batch // 4
        self._flushed = False

    def to_basic_block(self) -> Any:
        return self.gateway.to_basic_block()  # The owner keeps this block alive.

    def on_start(self) -> None:
        self._flushed = False
        if self.is_new_run():
            self.queue.clear()
        self._owner.on_start()

    def on_stop(self) -> None:
        self._owner.on_stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self.queue or self._end.has_finished() else 1] + [0] * (ninputs - 1)

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        available = min(map(len, inputs))
        if not self.queue:
            if available:
                count = min(available, self._owner.max_feed or available)
                samples = np.concatenate([port[:count] for port in inputs[1:]], axis=1)
                self._owner.feed(samples, self._tags(count))
                self.consume_each(count)
                if count == available < self._small_batch:
                    time.sleep(_GATHER_SECONDS)  # Many small calls cost more than the work.
            elif self._flushed:
                return WORK_DONE
            elif self._end.comes_after(self.nitems_read(0)):
                self._owner.flush()
                self._flushed = True
        return self._drain(outputs)

    def _tags(self, count: int) -> list[Tag]:
        first = self.nitems_read(0)
        found: dict[tuple[int, str], Any] = {}
        for tag in self.get_tags_in_range(0, first, first + count):
            found.setdefault((tag.offset - first, str(tag.key)), tag.value)
        return [Tag(*place, found[place]) for place in sorted(found)]

    def _drain(self, outputs: list[NDArray[Any]]) -> int:
        written = 0
        while self.queue and written < len(outputs[0]):
            arrays, tags = self.queue.popleft()
            count = min(len(arrays[0]), len(outputs[0]) - written)
            for output, array in zip(outputs, arrays, strict=True):
                output[written : written + count] = array[:count]
            for port, key, value in tags:
                self.add_item_tag(port, self.nitems_written(port) + written, key, value)
            if count < len(arrays[0]):
                self.queue.appendleft(([array[count:] for array in arrays], ()))
            written += count
        return written
