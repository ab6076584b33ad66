"""The base of blocks that give out each sample once, cleaned and somewhat later."""

from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import pmt
from numpy.typing import NDArray

from .stream_processor import StreamProcessor, Tag


class Cleaner(Protocol):
    def feed(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]: ...

    def flush(self) -> NDArray[np.complex64]: ...


class StreamCleaner(StreamProcessor):
    """Runs what `make` returns, anew for each run. Tags keep their samples."""

    def __init__(self, name: str, antennas: int, outputs: int, make: Callable[[], Cleaner]) -> None:
        cleaner = make()
        super().__init__(name, antennas, [np.complex64] * outputs)
        self._make, self._cleaner = make, cleaner
        self._tags: deque[Tag] = deque()
        self._taken = self._given = 0

    def on_start(self) -> None:
        if self.is_new_run():
            self._cleaner = self._make()
            self._tags.clear()
            self._taken = self._given = 0

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        self._tags.extend(tag._replace(at=self._taken + tag.at) for tag in tags)
        self._taken += len(samples)
        self._send(self._cleaner.feed(samples))

    def flush(self) -> None:
        self._send(self._cleaner.flush())

    def _send(self, samples: NDArray[np.complex64]) -> None:
        tags: dict[int, list[tuple[Any, Any]]] = {0: []}
        while self._tags and self._tags[0].at < self._given + len(samples):
            at, key, value = self._tags.popleft()
            tags.setdefault(at - self._given, []).append((pmt.intern(key), value))
        for start, stop in pairwise([*tags, len(samples)] if len(samples) else []):
            self.emit(*np.atleast_2d(samples[start:stop].T), tags=tags[start])
        self._given += len(samples)
