"""The block that finds packets in a radio's samples."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..errors import warn
from ..link import Link
from ..sync.slotted.events import Chips, Event, PacketStart
from ..sync.slotted.packet_finder import FALSE_ALARM_RATE, PacketFinder
from .base import PACKET_START, packet_tag
from .stream_processor import StreamProcessor, Tag


class packet_finder(StreamProcessor):
    """J sample streams in; J chip streams out that hold only packets, for a tagged framer.

    A packet's first chip carries a `packet_start` tag with `packet` (a count), `sample` and
    `offsets`. At its end, the port `packets` gives those with `removed_offset`, `complete`,
    `reason` and `clock_ppm`. An `rx_time` tag marks lost samples, unless its time is the one that
    the tag before it predicts. `packets_found` and `packets_damaged` count as it runs.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float | None,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        finder = PacketFinder(link, antennas, sample_rate, false_alarm_rate=false_alarm_rate)
        super().__init__("packet_finder", antennas, [np.complex64] * antennas, messages=["packets"])
        self._finder = finder
        self._sample_rate = sample_rate or link.chip_rate
        self._samples = 0
        self._last_time: tuple[int, int, float] | None = None
        self._report: dict[str, Any] = {}
        self._tags: list[tuple[Any, Any]] = []
        self.packets_found = self.packets_damaged = 0

    def on_start(self) -> None:
        if self.is_new_run():
            self._finder.flush()  # Whatever a run that was stopped left behind.
            self._samples, self._last_time = 0, None
            self.packets_found = self.packets_damaged = 0

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        done = 0
        for tag in tags:
            if tag.key == "rx_time" and self._is_gap(self._samples + tag.at, tag.value):
                self._handle(self._finder.feed(samples[done : tag.at]))
                self._finder.mark_gap()
                warn(f"samples were lost before sample {self._samples + tag.at}")
                done = tag.at
        self._handle(self._finder.feed(samples[done:]))
        self._samples += len(samples)

    def flush(self) -> None:
        self._handle(self._finder.flush())

    def _is_gap(self, sample: int, value: Any) -> bool:
        """A USRP tags its first sample, the first after an overflow, and one after retuning."""
        last, self._last_time = self._last_time, None
        match pmt.to_python(value) if pmt.is_tuple(value) else None:
            case (int(seconds), float(fraction)) if self._sample_rate:
                self._last_time = sample, seconds, fraction
                if last:
                    elapsed = (seconds - last[1] + fraction - last[2]) * self._sample_rate
                    return abs(elapsed - (sample - last[0])) > 0.5
        return sample > 0

    def _handle(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, PacketStart):
                packet = self.packets_found
                self.packets_found += 1
                self._report = {"packet": packet, "sample": event.sample, "offsets": event.offsets}
                self._tags = [(PACKET_START, packet_tag(**self._report))]
                self._report["removed_offset"] = event.removed_offset
            elif isinstance(event, Chips):
                self.emit(*event.chips.T, tags=self._tags)
                self._tags = []
            else:
                self.publish("packets", self._report | vars(event))
                if not event.complete:
                    self.packets_damaged += 1
                    packet, sample = self._report["packet"], self._report["sample"]
                    warn(f"packet {packet}, at sample {sample:.0f}, is damaged: {event.reason}")
