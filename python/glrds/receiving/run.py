"""The loop of `glrds receive`."""

import signal
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import IO, Any, Protocol

from ..diagnosis import Examiner
from ..progress import Progress, progress
from ..sync.front_end.blanking import Blanker
from ..sync.packet import Packet
from .results import Inbox, PayloadLog, Tally, packet_line
from .sources import CaptureSource, Chunk, RadioSource

_CLOCKS_KEPT = 256


class PacketReceiver(Protocol):
    def feed(self, samples: Any) -> list[Any]: ...
    def mark_gap(self) -> Any: ...
    def flush(self) -> list[Any]: ...


class Reception:
    """Runs a source through a receiver, and hands each packet on as soon as it is decoded.

    `packets` keeps them, without their symbols, only if it is given as a list.
    """

    def __init__(
        self,
        source: CaptureSource | RadioSource,
        receiver: PacketReceiver,
        *,
        examiner: Examiner,
        blanker: Blanker | None,
        inbox: Inbox | None,
        log: PayloadLog | None,
        screen: IO[str],
        quiet: bool,
        packets: list[Packet] | None,
    ) -> None:
        self._source, self._receiver, self._blanker = source, receiver, blanker
        self._inbox, self._log, self._packets = inbox, log, packets
        self._screen, self._quiet = screen, quiet
        self._examiner = examiner
        self._bar = Progress()
        self.tally = Tally()
        self.clocks_ppm: deque[float] = deque(maxlen=_CLOCKS_KEPT)
        self.samples = 0
        self.was_interrupted = False

    def run(self) -> None:
        """Whatever ends it, the files are saved as far as they came."""
        try:
            with _first_interrupt() as stop:
                self._stream(stop)
                self.was_interrupted = stop.is_set()
        finally:
            if self._log:
                self._log.close()
            self._say(self._inbox.close() if self._inbox else [])

    def _stream(self, stop: threading.Event) -> None:
        with (
            progress("receiving", self._source.samples) as self._bar,
            closing(self._source.chunks(stop)) as chunks,  # type: ignore[type-var]
        ):
            for chunk in chunks:
                self._feed(chunk)
                self._bar.advance(len(chunk.samples))
            self._empty_blanker()
            self._deliver(self._receiver.flush())
        self._bar = Progress()

    def _feed(self, chunk: Chunk) -> None:
        if chunk.follows_gap:
            self._empty_blanker()
            self._deliver(self._receiver.mark_gap() or [])
        self.samples += len(chunk.samples)
        self._examiner.watch(chunk.samples)
        samples = self._blanker.feed(chunk.samples) if self._blanker else chunk.samples
        self._deliver(self._receiver.feed(samples))

    def _empty_blanker(self) -> None:
        if self._blanker:
            self._deliver(self._receiver.feed(self._blanker.flush()))

    def _deliver(self, packets: list[Packet]) -> None:
        lines = []
        for packet in packets:
            self.tally.add(packet)
            self.clocks_ppm.append(packet.clock_ppm)
            frame = packet.frame
            if frame and frame.payload is None:
                continue  # An idle frame only fills a slot.
            if self._packets is not None:
                self._packets.append(replace(packet, soft=packet.soft[:0].copy()))
            if not self._quiet:
                lines.append(packet_line(packet, self._source.rate))
            if frame and frame.payload is not None:
                if self._log:
                    self._log.add(packet, frame.sequence, frame.payload)
                if self._inbox:
                    lines += self._inbox.add(packet.user, frame.payload)
        self._say(lines)

    def _say(self, lines: list[str]) -> None:
        if lines:
            self._bar.clear()
            print(*lines, sep="\n", file=self._screen, flush=True)


@contextmanager
def _first_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C or SIGTERM sets the event, so that the work can end in order. A second one raises."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
