"""The block that turns J chip streams into snapshots."""

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from ..link import Link
from ..link.framing import Framer, Frames
from .base import PACKET_START, check_link, packet_tag, vector
from .stream_processor import StreamProcessor, Tag

# A live stream has no end to warn at. This is about a second of one.
_CHIPS_BEFORE_WARNING = 1 << 20


class snapshot_framer(StreamProcessor):
    """J chip streams in; one vector of M = J(N+L-1) entries out for each symbol.

    By default the first chip starts a packet and packets follow back to back. With `tagged`, only
    a `packet_start` tag starts one and chips between packets are dropped. The first snapshot of
    every packet carries the tag. A last packet that lacks only its final L-1 chips gets zeros.
    With `tagged`, a stream that has no such tag gives a warning.
    """

    def __init__(self, link: Link, antennas: int, *, tagged: bool = False) -> None:
        check_link(link)
        framer = Framer(link, antennas, tagged=tagged)
        super().__init__("snapshot_framer", antennas, [vector(link.snapshot_size(antennas))])
        self._framer = framer
        self._tagged = tagged
        self._begin_run()

    def _begin_run(self) -> None:
        self._framer.reset()
        self._packets = self._untagged_chips = 0
        self._awaits_first_tag = self._tagged

    def on_start(self) -> None:
        if self.is_new_run():
            self._begin_run()

    def on_stop(self) -> None:
        if self._awaits_first_tag and self._untagged_chips:
            self._warn_of_missing_tags()

    def _warn_of_missing_tags(self) -> None:
        self._awaits_first_tag = False
        warn(
            f"the Snapshot Framer dropped its first {self._untagged_chips} chips, because none had "
            "a packet_start tag. Put a Packet Finder before it, or if the first chip starts a "
            "packet, set Packets to 'Back to back' (tagged=False)"
        )

    def feed(self, samples: NDArray[np.complex64], tags: list[Tag]) -> None:
        for tag in tags:
            if tag.key == "packet_start":
                self._framer.start_packet(tag.value, after=tag.at)
                self._awaits_first_tag = False
        if self._awaits_first_tag:
            self._untagged_chips += len(samples)
            if self._untagged_chips >= _CHIPS_BEFORE_WARNING:
                self._warn_of_missing_tags()
        self._send(self._framer.feed(samples))

    def flush(self) -> None:
        self._send(self._framer.flush())

    def _send(self, pieces: list[Frames]) -> None:
        for first, snapshots, label in pieces:
            tags = []
            if first == 0:
                tags = [
                    (PACKET_START, packet_tag(packet=self._packets) if label is None else label)
                ]
                self._packets += 1
            self.emit(snapshots, tags=tags)
