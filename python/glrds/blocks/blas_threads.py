"""While any block runs, BLAS gets one thread: its idle ones spin on the scheduler's cores."""

import functools
import threading
from collections.abc import Callable
from typing import Any

_lock = threading.Lock()
_running: set[Any] = set()
_limit: Any = None


@functools.cache
def blas_limiter() -> Callable[[], Any]:
    """Find the BLAS libraries. It takes the loader's lock, so call it before the threads start."""
    try:
        import scipy.linalg  # noqa: F401  From PyPI, SciPy has a BLAS of its own.
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return lambda: None
    return functools.partial(ThreadpoolController().limit, limits=1, user_api="blas")


def started(block: Any) -> None:
    """Call it in the block's own thread: MKL and OpenMP keep a limit for each thread."""
    global _limit
    with _lock:
        limit = blas_limiter()()
        if not _running:
            _limit = limit
        _running.add(block)


def stopped(block: Any) -> None:
    global _limit
    with _lock:
        _running.discard(block)
        if not _running and _limit is not None:
            _limit.restore_original_limits()
            _limit = None
