"""The block that blanks pulses and sweeps."""

from collections import deque
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..link import Link
from ..link.checks import check_positive
from ..sync.front_end.blanking import Blanker
from .stream_processor import StreamProcessor, Tag


class blanker(StreamProcessor):
    """J sample streams in and out, with pulses and sweeps zeroed. Tags keep their samples."""

    def __init__(self, link: Link, antennas: int, sample_rate: float) -> None:
        rate = check_positive("the sample rate", sample_rate)
        make = partial(Blanker, antennas, rate / (link.chip_rate or rate))
        kernel = make()
        super().__init__("blanker", antennas, [np.complex64] * antennas)
        self._make, self._blanker = make, kernel
        self._tags: deque[Tag] = deque()
        self._taken = self._given = 0

    def on_start(self) -> None:
        if self.is_new_run():
            self._blanker = self._make()
            self._tags.clear()
            self._taken = self._given = 0

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        self._tags.extend(tag._replace(at=self._taken + tag.at) for tag in tags)
        self._taken += len(samples)
        self._send(self._blanker.feed(samples))

    def flush(self) -> None:
        self._send(self._blanker.flush())

    def _send(self, samples: NDArray[Any]) -> None:
        tags: dict[int, list[tuple[Any, Any]]] = {0: []}
        while self._tags and self._tags[0].at < self._given + len(samples):
            at, key, value = self._tags.popleft()
            tags.setdefault(at - self._given, []).append((pmt.intern(key), value))
        for start, stop in pairwise([*tags, len(samples)] if len(samples) else []):
            self.emit(*samples[start:stop].T, tags=tags[start])
        self._given += len(samples)
