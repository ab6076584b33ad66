"""The block that finds and follows free-running users."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..link import Link
from ..sync.free_running import FALSE_ALARM_RATE, Batch, CodeTracker
from .base import PACKET_START, packet_tag, vector
from .radio_tags import RadioTags
from .stream_processor import StreamProcessor, Tag

_LONGEST_BRIDGED_SECONDS = 1.0  # After a longer loss no loop would still be on its code.
_ZEROS_AT_ONCE = 1 << 16


class code_tracker(StreamProcessor):
    """J sample streams in; output k carries user k's snapshots, or zeros while it is not in lock.

    Each output feeds a receiver whose link is `link.of_user(k)`, or with `despread` the much
    smaller `link.despread(k)`. A `packet_start` tag marks where a user has been found anew. The
    message port `status` sends one dictionary per user after the first search and at the end, and
    one whenever a user is found or loses lock. Samples that `rx_time` tags show to be lost are
    filled in with zeros, which keeps the timing.
    """

    def __init__(
        self,
        link: Link,
        antennas: int,
        sample_rate: float,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        despread: bool = False,
    ) -> None:
        make = partial(
            CodeTracker, link, antennas, false_alarm_rate=false_alarm_rate, despread=despread
        )
        tracker = make(sample_rate)
        outputs = [vector(tracker.width)] * link.users
        super().__init__("code_tracker", antennas, outputs, messages=["status"])
        self._users, self._make, self._given_rate = link.users, make, sample_rate
        self._radio = RadioTags(sample_rate, None)
        self._begin(sample_rate)

    def on_start(self) -> None:
        if self.is_new_run():
            self._radio = RadioTags(self._given_rate, None)
            self._begin(self._given_rate)

    def on_stop(self) -> None:
        self._radio.report()

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        for stretch in self._radio.split(samples, tags):
            if stretch.sample_rate and stretch.sample_rate != self._rate:
                self._begin(stretch.sample_rate)
            lost = stretch.lost or 0
            for done in range(
                0, lost * (lost <= _LONGEST_BRIDGED_SECONDS * self._rate), _ZEROS_AT_ONCE
            ):
                zeros = np.zeros((min(_ZEROS_AT_ONCE, lost - done), samples.shape[1]), np.complex64)
                self._send(self._tracker.feed(zeros))
            self._send(self._tracker.feed(stretch.samples))

    def flush(self) -> None:
        self._send(self._tracker.flush())
        for user in range(self._users):
            self.publish("status", self._tracker.status(user))

    def _begin(self, sample_rate: float) -> None:
        self._tracker, self._rate, self._has_started = self._make(sample_rate), sample_rate, False

    def _send(self, batches: list[Batch]) -> None:
        for batch in batches:
            silence = np.broadcast_to(np.complex64(0), (batch.symbols, self._tracker.width))
            starting = batch.restarted if self._has_started else range(self._users)
            self.emit(
                *(batch.snapshots.get(user, silence) for user in range(self._users)),
                tags=[(PACKET_START, packet_tag(packet=0))],
                tagged_ports=starting,
            )
            self._has_started = True
        for status in self._tracker.take_news():
            self.publish("status", status)
