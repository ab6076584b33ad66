"""Where `glrds receive` gets its samples: a capture, which may be a pipe, or a radio."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, RepeatedWarnings, warn
from ..recordings import Capture

if TYPE_CHECKING:
    from ..blocks.radio_tags import Stretch
    from ..blocks.radios import radio_source

_CHUNK_VALUES = 1 << 17
_POLL_SECONDS = 0.05
_MOST_QUEUED_VALUES = 8 << 20
_MOST_LAG_SECONDS = 1.0


class Chunk(NamedTuple):
    samples: NDArray[np.complex64]  # (n, J). Empty while a live source is silent.
    follows_gap: bool = False


class CaptureSource:
    """`chunks(stop)` ends with the capture, or once `stop` is set and what had come is used up."""

    def __init__(self, capture: Capture) -> None:
        if capture.rate is None:
            raise InputError(f"the sample rate of {capture.label} is not known: give --rate")
        self.capture: Capture | None = capture
        self.rate, self.antennas, self.samples = capture.rate, capture.antennas, capture.samples
        self.label, self.files, self.is_live = capture.label, capture.files, capture.is_pipe

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        capture, position, end = self.capture, 0, math.inf
        assert capture is not None
        pace, losses = Pace(self.rate), RepeatedWarnings()
        for samples in capture.chunks(_CHUNK_VALUES // self.antennas, idle=True):
            lost = capture.gaps.get(position) if len(samples) else None
            if lost:
                losses.warn("samples were lost", f"{lost} samples were lost before {position}")
            yield Chunk(samples, bool(lost))
            position += len(samples)
            if self.is_live:
                pace.note(len(samples), capture.backlog)
            if stop.is_set():
                end = min(end, position + capture.backlog)
            if position >= end:
                break
        losses.report()


class RadioSource:
    """As `CaptureSource`. It listens at `carrier_hz` for `samples`, or else until it is stopped."""

    is_live = True
    capture: Capture | None = None
    files: tuple[Path, ...] = ()

    def __init__(
        self,
        radio: "radio_source",
        antennas: int,
        *,
        label: str,
        carrier_hz: float,
        invert: bool,
        samples: int | None,
    ) -> None:
        self.rate, self.antennas, self.samples = radio.sample_rate, antennas, samples
        self.label = label
        self._radio, self._carrier_hz, self._invert = radio, carrier_hz, invert
        self._queue: deque[Chunk] = deque()
        self._changed = threading.Condition()
        self._queued = self._taken = 0
        self._is_listening = True

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        from ..blocks.radio_streams import listening

        pace = Pace(self.rate)
        with listening(self._radio, self.antennas, self._carrier_hz, self._take):
            try:
                while self._is_listening and not stop.is_set():
                    chunk = self._next()
                    yield chunk
                    pace.note(len(chunk.samples), self._queued)
            finally:
                with self._changed:
                    self._is_listening = False
                    self._changed.notify_all()
        while self._queue:
            yield self._next()

    def _take(self, stretch: "Stretch | None") -> None:
        """While the queue is full this waits, so that the radio overflows and marks the loss."""
        with self._changed:
            if stretch is not None:
                samples = stretch.samples[: self.samples and self.samples - self._taken]
                samples = samples.conj() if self._invert else samples
                self._taken += len(samples)
                self._queued += len(samples)
                self._queue.append(Chunk(samples, bool(stretch.cause)))
            if stretch is None or self._taken == self.samples:
                self._is_listening = False
            self._changed.notify_all()
            while self._is_listening and self._queued * self.antennas > _MOST_QUEUED_VALUES:
                self._changed.wait()

    def _next(self) -> Chunk:
        """Small pieces are joined, since each call of a receiver has its cost."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._queued * self.antennas >= _CHUNK_VALUES or not self._is_listening,
                _POLL_SECONDS,
            )
            follows_gap = bool(self._queue) and self._queue[0].follows_gap
            parts, count = [np.empty((0, self.antennas), np.complex64)], 0
            while self._queue and count * self.antennas < _CHUNK_VALUES:
                if len(parts) > 1 and self._queue[0].follows_gap:
                    break
                parts.append(self._queue.popleft().samples)
                count += len(parts[-1])
            self._queued -= count
            self._changed.notify_all()
        return Chunk(np.concatenate(parts), follows_gap)


class Pace:
    """Warns, once, when samples have been waiting for a while and are used up too slowly."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._since, self._done = time.monotonic(), 0
        self._has_warned = False

    def note(self, done: int, waiting: int) -> None:
        """`done` more samples have been decoded, and `waiting` have come but are not yet read."""
        now = time.monotonic()
        self._done += done
        spent, covered = now - self._since, self._done / self._rate
        if waiting < max(done, 1) or covered > spent:
            self._since, self._done = now, 0
        elif spent - covered > _MOST_LAG_SECONDS and not self._has_warned:
            self._has_warned = True
            warn(
                f"falling behind the source: decoding runs at {covered / spent:.2g} times real "
                "time, so a live radio will lose samples; use fewer antennas or a lower chip "
                "rate, or record first"
            )
