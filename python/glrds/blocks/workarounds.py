"""Everything that reaches past GNU Radio's public interface, and why.

Every version needs these:

- `adopt` reads the call stack. A flowgraph holds only a block's C++ half, and would crash once
  Python collected the other half.
- `Supervisor` replaces `top.wait`. An exception ends only its own thread, so the others would wait
  for ever, and the caller would never hear of it.
- `os._exit` sets the status of a failed flowgraph that never calls `wait`, as a Qt one does not.
- `EndOfInput` reads an adder's `block_detail`. A Python block is ended without notice, and would
  lose what it holds. GNU Radio's main branch no longer binds that class, and gets a warning.
- A reference to each Qt sink is leaked at exit, where freeing one may crash. Before 3.10.10 it uses
  its deleted widget; from then on it closes the widget after Qt has shut down.

tests/blocks tests each of them, and CI runs it on every version that it installs.
"""

import atexit
import ctypes
import inspect
import os
import sys
import threading
import weakref
from typing import Any

from gnuradio import blocks, gr

from ..errors import warn

_lock = threading.Lock()
_kept_for_ever: set[Any] = set()
_tops: weakref.WeakSet[Any] = weakref.WeakSet()
_unreported: list[BaseException] = []


class Supervisor:
    """Holds the blocks of one top block, and makes its `wait` and `run` raise their exception."""

    def __init__(self, top: Any) -> None:
        self.blocks: set[Any] = set()
        self.error: BaseException | None = None
        self._top = weakref.ref(top)
        top.wait = self._wait

    def _wait(self, *args: Any, **options: Any) -> None:
        top = self._top()
        type(top).wait(top, *args, **options)  # type: ignore[union-attr]
        error, self.error = self.error, None
        if error is not None:
            _unreported.remove(error)
            raise error

    def stop(self) -> None:
        top = self._top()
        if top is not None:
            # From another thread: a scheduler thread that interrupts itself may hold a lock.
            threading.Thread(target=top.stop, daemon=True).start()


def adopt(block: Any) -> Supervisor | None:
    """Tie the life of `block` to the top block that is connecting it.

    GNU Radio does not tell a block who connects it, so this looks at the callers. The Python half
    of someone else's hierarchical block may itself be collected, so a block in one is never freed.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != gr.hier_block2.__module__:
        frame = frame.f_back
    while frame is not None and "self" not in frame.f_locals:
        frame = frame.f_back
    parent = frame.f_locals["self"] if frame else None
    if not isinstance(parent, gr.top_block):
        _kept_for_ever.add(block)
        return None
    if "_glrds_supervisor" not in vars(parent):
        parent._glrds_supervisor = Supervisor(parent)
        _tops.add(parent)
    supervisor: Supervisor = parent._glrds_supervisor
    supervisor.blocks.add(block)
    return supervisor


def basic_block_of(hier_block: Any) -> Any:
    """What `to_basic_block` gives by default. It is not inherited, so `super()` cannot reach it."""
    return hier_block._impl.to_basic_block()


def fail(name: str, error: BaseException, supervisor: Supervisor | None) -> None:
    """End the run. Unless `wait` hands `error` to the caller, the process will exit with 1."""
    print(f"glrds: error: {name}: {error or type(error).__name__}", file=sys.stderr, flush=True)
    with _lock:
        if supervisor is not None and supervisor.error is not None:
            return
        _unreported.append(error)
        if supervisor is not None:
            supervisor.error = error
            supervisor.stop()
    qt = sys.modules.get("PyQt5.QtCore")
    if qt and (application := qt.QCoreApplication.instance()):
        qt.QMetaObject.invokeMethod(application, "quit", qt.Qt.QueuedConnection)


@atexit.register
def _exit_with_failure() -> None:
    if _unreported:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(1)  # The only way to change the status this late.


class EndOfInput:
    """Tells a pause in some streams from their end, which only the block upstream knows.

    Connect the streams to `block` as well, and wait on its output alone until it `has_finished`.
    It is an adder only because that is the cheapest stock block with many inputs.
    """

    def __init__(self, vlen: int) -> None:
        self.block = blocks.add_cc(vlen)
        self._can_tell = hasattr(gr, "block_detail")
        if not self._can_tell:
            warn(
                f"GNU Radio {gr.version()} does not tell a block that its input has ended, "
                "so the last packet of a stream may be lost; GNU Radio 3.10 does"
            )

    def has_finished(self) -> bool:
        return self._can_tell and bool(self.block.detail().done())

    def comes_after(self, items: int) -> bool:
        """Whether the streams have ended, with exactly this many items."""
        return self.has_finished() and self.block.nitems_written(0) == items


@atexit.register
def _never_free_stock_displays() -> None:
    for top in _tops:
        for block in vars(top).values():
            if type(block).__module__.startswith("gnuradio.qtgui"):
                # Not `_kept_for_ever`: Python frees even that as it shuts down.
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(block))
