"""The mode for separate radios: one row of soft symbols for each packet, in order of start."""

from typing import Any

import numpy as np

from ..link import Link
from ..sync.packet import Packet
from .collector import Collector


class Unslotted:
    """As the modes of `modes.py`. It does not assume that the data is in the payload format."""

    name = "unslotted"

    def __init__(self, link: Link, antennas: int, collector: Collector, rate: float) -> None:
        from ..sync.unslotted import UnslottedReceiver

        self._receiver = UnslottedReceiver(link, antennas, rate, payloads=False)
        self._collector = collector
        self.packets: list[dict[str, Any]] = []

    def feed(self, samples: np.ndarray) -> None:
        self._keep(self._receiver.feed(samples))

    def mark_gap(self) -> None:
        self._receiver.mark_gap()

    def flush(self) -> None:
        self._keep(self._receiver.flush())

    def describe_users(self, users: int) -> list[dict[str, Any]]:
        by_user: list[list[dict[str, Any]]] = [[] for _ in range(users)]
        for packet in self.packets:
            by_user[packet["user"]].append(packet)
        return [
            {"user": user, "found": bool(own), "packets": len(own)}
            | {key: np.mean([p[key] for p in own] or np.nan) for key in ("sinr_db", "offset_hz")}
            for user, own in enumerate(by_user)
        ]

    def _keep(self, packets: list[Packet]) -> None:
        for packet in packets:
            fault = "" if packet.is_whole else "the input ended or samples were lost"
            self._collector.start_packet()
            self._collector.add(np.trim_zeros(packet.soft, "b")[:, None])
            self._collector.count_fault(fault)
            self.packets.append(
                {
                    "user": packet.user,
                    "sample": round(packet.sample, 2),
                    "offset_hz": round(packet.offset_hz, 1),
                    "clock_ppm": round(packet.clock_ppm, 1),
                    "sinr_db": round(packet.sinr_db, 1),
                    "fault": fault or None,
                }
            )
