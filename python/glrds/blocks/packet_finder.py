"""The block that finds packets in a radio's samples."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, RepeatedWarnings
from ..link import Link
from ..sync.slotted.events import Chips, Event, PacketEnd, PacketStart
from ..sync.slotted.packet_finder import FALSE_ALARM_RATE, PacketFinder
from .base import PACKET_START, packet_tag
from .radio_tags import RadioTags, Stretch
from .stream_processor import StreamProcessor, Tag


class packet_finder(StreamProcessor):
    """J sample streams in; J chip streams out that hold only packets, for a tagged framer.

    A packet's first chip carries a `packet_start` tag with `packet` (a count), `sample` and
    `offsets`. At its end, the port `packets` gives those with `removed_offset`, `complete`,
    `reason` and `clock_ppm`. It follows a radio's `rx_time`, `rx_rate` and `rx_freq` tags; with
    `carrier_hz` it keeps listening there wherever the radio is tuned. `packets_found` and
    `packets_damaged` count as it runs.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float | None,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        carrier_hz: float | None = None,
    ) -> None:
        make = partial(PacketFinder, link, antennas, false_alarm_rate=false_alarm_rate)
        finder, radio = make(sample_rate), RadioTags(sample_rate, carrier_hz)
        super().__init__("packet_finder", antennas, [np.complex64] * antennas, messages=["packets"])
        self._link, self._make, self._carrier_hz = link, make, carrier_hz
        self._finder, self._radio = finder, radio
        self._given_rate = self._rate = sample_rate
        self._origin = 0  # The input sample that the finder counts as 0.
        self._trial: _RateTrial | None = None
        self._report: dict[str, Any] = {}
        self._tags: list[tuple[Any, Any]] = []
        self._warnings = RepeatedWarnings()
        self.packets_found = self.packets_damaged = 0

    def set_sample_rate(self, sample_rate: float) -> None:
        """Before the flowgraph starts: the rate that the radio says it has."""
        self._make(sample_rate)
        self._given_rate = sample_rate

    def on_start(self) -> None:
        if self.is_new_run():
            self._radio = RadioTags(self._given_rate or self._link.chip_rate, self._carrier_hz)
            self._begin(self._radio.sample_rate, 0)
            self.packets_found = self.packets_damaged = 0

    def on_stop(self) -> None:
        self._radio.report()
        self._warnings.report()

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        for stretch in self._radio.split(samples, tags):
            if stretch.cause:
                self._finder.mark_gap()
                self._handle(self._finder.feed(samples[:0]), stretch.cause)
            if stretch.sample_rate != self._rate:
                self._begin(stretch.sample_rate, stretch.first)
            self._handle(self._finder.feed(stretch.samples))
            self._try_doubtful_rate(stretch)

    def flush(self) -> None:
        self._handle(self._finder.flush())
        if self._trial:
            self._conclude(self._trial, self._trial.finder.flush())

    def _begin(self, rate: float | None, origin: int) -> None:
        self._finder, self._rate, self._origin = self._make(rate), rate, origin
        self._trial = None

    def _try_doubtful_rate(self, stretch: Stretch) -> None:
        """The first whole packet shows whether a far-off `rx_rate` or the block's rate is true."""
        rate = self._radio.doubtful_rate
        if not rate or self.packets_found > self.packets_damaged or not self._link.packet_symbols:
            return
        with suppress(InputError):  # The link cannot be received at that rate.
            self._trial = self._trial or _RateTrial(self._make(rate), stretch.first)
        if self._trial:
            if stretch.cause:
                self._trial.finder.mark_gap()
            self._conclude(self._trial, self._trial.finder.feed(stretch.samples))

    def _conclude(self, trial: "_RateTrial", events: list[Event]) -> None:
        if trial.has_whole_packet(events) and self.packets_found == self.packets_damaged:
            self._radio.accept_doubtful_rate()
            self._finder, self._origin, self._trial = trial.finder, trial.origin, None
            self._rate = self._radio.sample_rate
            self._handle(trial.events)

    def _handle(self, events: list[Event], cause: str = "") -> None:
        """`cause` is why the input broke off after these events, if it did."""
        if cause and events and isinstance(end := events[-1], PacketEnd) and not end.complete:
            events[-1] = replace(end, reason=cause)
        for event in events:
            if isinstance(event, PacketStart):
                packet, sample = self.packets_found, self._origin + event.sample
                self.packets_found += 1
                self._report = {"packet": packet, "sample": sample, "offsets": event.offsets}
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
                    self._warnings.warn(
                        "a packet was damaged",
                        f"packet {packet}, at sample {sample:.0f}, is damaged: {event.reason}",
                    )


class _RateTrial:
    """A second finder, whose events are held back until one of its packets is whole."""

    def __init__(self, finder: PacketFinder, origin: int) -> None:
        self.finder, self.origin = finder, origin
        self.events: list[Event] = []

    def has_whole_packet(self, events: list[Event]) -> bool:
        self.events += events
        ends = {at: end for at, end in enumerate(self.events) if isinstance(end, PacketEnd)}
        if any(end.complete for end in ends.values()):
            return True
        del self.events[: max(ends, default=-1) + 1]
        return False
