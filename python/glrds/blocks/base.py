"""Base classes of every block in the package.

`SyncBlock` and `BasicBlock` stand in for GNU Radio's. They ask for large buffers, survive
`gc.collect()`, and turn an exception in `work`, `forecast`, a message handler, `on_start` or
`on_stop` into the end of the run. Override `on_start` and `on_stop`, not `start` and `stop`.
For a block that must emit something when its input ends, see `stream_processor`.
"""

import math
import mmap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import check_memory
from ..link import Link
from . import blas_threads, workarounds

PACKET_START = pmt.intern("packet_start")
WORK_DONE = -1  # Plain integers: the gateway cannot take GNU Radio's own enumeration.
WORK_CALLED_PRODUCE = -2
MAX_RECEIVERS = 64  # Side by side in one block.

# A call into Python costs some 300 us with cold caches, so each must handle thousands of symbols.
BUFFER_BYTES = 8 << 20
_FEWEST_BUFFER_ITEMS = 16


def buffer_items(item_bytes: int) -> int:
    """The length of an output buffer for items of this size."""
    return max(_FEWEST_BUFFER_ITEMS, BUFFER_BYTES // max(item_bytes, 8))


def check_link(link: object) -> None:
    if not isinstance(link, Link):
        raise InputError(f"link must be a Link, such as Link.load(path) gives, not {link!r}")


def vector(length: int, dtype: type = np.complex64) -> np.dtype[Any]:
    """A port type whose buffers have shape (n, length), even where length is 1."""
    return np.dtype((dtype, (length,)))


def to_message(value: Any) -> Any:
    """Python to PMT, with NumPy scalars and arrays allowed. Arrays are flattened."""
    if isinstance(value, Mapping):
        message = pmt.make_dict()
        for key, item in value.items():
            message = pmt.dict_add(message, pmt.intern(key), to_message(item))
        return message
    if isinstance(value, np.ndarray):
        flat = np.ascontiguousarray(value).ravel()
        # PMT has no vectors of bool or int64 in Python; doubles hold counts up to 2**53 exactly.
        return pmt.to_pmt(flat.astype(float) if flat.dtype in (bool, np.int64) else flat)
    if isinstance(value, list):
        message = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(message, index, to_message(item))
        return message
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def packet_tag(*, packet: int | None = None, offsets: ArrayLike | None = None, **more: Any) -> Any:
    """The value of a `packet_start` tag. `offsets` (K,) are in cycles per symbol."""
    entries = {"packet": packet, "offsets": None if offsets is None else np.array(offsets, float)}
    return to_message({key: item for key, item in (entries | more).items() if item is not None})


def read_packet_tag(value: Any) -> dict[str, Any]:
    """The entries of a `packet_start` tag. Other blocks may give it any value; that has none."""
    entries = pmt.to_python(value) if pmt.is_dict(value) else None
    return entries if isinstance(entries, dict) else {}


class _Supervised:
    _supervisor: workarounds.Supervisor | None = None
    gateway: Any

    def __init__(self, name: str, in_sig: Any, out_sig: Any, *, buffer: int | None = None) -> None:
        """`buffer` is the output buffers' length in items; by default it follows from the size."""
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)  # type: ignore[call-arg]
        self._failed = False
        blas_threads.blas_limiter()
        sizes = [kind.itemsize for kind in self.out_sig()] or [0]  # type: ignore[attr-defined]
        items = buffer or buffer_items(max(sizes))
        # A buffer holds whole items and fills whole pages.
        check_memory(
            f"a buffer of {name}",
            max(max(items * size, math.lcm(size, mmap.PAGESIZE)) for size in sizes),
        )
        # Port by port, because the call for all ports prints to standard output.
        for port, _ in enumerate(self.out_sig()):  # type: ignore[attr-defined]
            self.gateway.set_min_output_buffer(port, items)

    def on_start(self) -> None:
        """Called each time the flowgraph starts, and after `unlock`."""

    def on_stop(self) -> None:
        """Called each time the block finishes or the flowgraph stops, and at `unlock`."""

    def is_new_run(self) -> bool:
        """In `on_start`: whether the streams begin anew. After `unlock` they go on instead."""
        for items_so_far in (self.gateway.nitems_read, self.gateway.nitems_written):
            with suppress(ValueError):  # No such port is connected.
                return not items_so_far(0)
        return True

    def packet_starts(self, count: int, port: int = 0) -> dict[int, Any]:
        """Values of the `packet_start` tags on the next `count` input items, by rising index."""
        first = self.gateway.nitems_read(port)
        tags = self.gateway.get_tags_in_range(port, first, first + count, PACKET_START)
        return {tag.offset - first: tag.value for tag in sorted(tags, key=lambda tag: tag.offset)}

    def tag_packet_start(self, index: int, value: Any, port: int = 0) -> None:
        """Tag item `index` of the output buffer at hand. `packet_tag` makes the value."""
        offset = self.gateway.nitems_written(port) + index
        self.gateway.add_item_tag(port, offset, PACKET_START, value)

    def publish(self, port: str, value: Any) -> None:
        self.gateway.message_port_pub(pmt.intern(port), to_message(value))

    def has_subscribers(self, port: str) -> bool:
        return not pmt.is_null(self.gateway.message_subscribers(pmt.intern(port)))

    def stop_flowgraph(self) -> None:
        """Stop every branch of the flowgraph, even those that this block's end would not reach."""
        if self._supervisor is not None:
            self._supervisor.stop()

    def run_has_failed(self) -> bool:
        """Whether an exception, here or in another of our blocks, is ending the run."""
        return self._failed or bool(self._supervisor and self._supervisor.error)

    def _guarded(self, function: Callable[..., Any], *args: Any, otherwise: Any = None) -> Any:
        try:
            return function(*args)
        except (Exception, SystemExit) as error:
            self._failed = True
            workarounds.fail(self.gateway.alias(), error, self._supervisor)
            return otherwise

    # The rest is called by GNU Radio.

    def to_basic_block(self) -> Any:
        self._supervisor = workarounds.adopt(self) or self._supervisor
        return self.gateway.to_basic_block()

    def start(self) -> bool:
        self._failed = False
        blas_threads.started(self)
        self._guarded(self.on_start)
        return True

    def stop(self) -> bool:
        self._guarded(self.on_stop)
        blas_threads.stopped(self)
        return True

    def handle_forecast(self, noutput_items: int, ninputs: int) -> Sequence[int]:
        forecast = self.forecast  # type: ignore[attr-defined]
        needed: Sequence[int] = self._guarded(
            forecast, noutput_items, ninputs, otherwise=[0] * ninputs
        )
        return needed

    def handle_general_work(self, *args: Any) -> int:
        if self._failed:
            return WORK_DONE
        work = super().handle_general_work  # type: ignore[misc]
        return int(self._guarded(lambda: int(work(*args)), otherwise=WORK_DONE))

    def set_msg_handler(self, port: Any, handler: Callable[[Any], None]) -> None:
        name = f"_handle_{pmt.symbol_to_string(port)}_guarded"
        setattr(self, name, lambda message: self._guarded(handler, message))
        self.gateway.set_msg_handler_pybind(port, name)


class SyncBlock(_Supervised, gr.sync_block):
    """One item out for each item in: implement `work`."""

    # The scheduler halves its request until the forecast fits, so a true one would split each
    # batch into many calls. Ask for one item, and then take all that is there.

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(self, *args: Any) -> int:
        space, available, *buffers = args
        return super().handle_general_work(min([space, *available]), available, *buffers)


class BasicBlock(_Supervised, gr.basic_block):
    """Any rates, or messages only: implement `forecast` and `general_work`."""
