"""What `decode` draws."""

from pathlib import Path
from typing import Any

import numpy as np

from ..link import Link
from ..outputs import PathLike
from ..recordings import Capture
from .modes import Aligned, FreeRunning, PacketSearch
from .unslotted import Unslotted


def draw_page(
    page: tuple[dict[str, Any], np.ndarray],
    path: PathLike,
    mode: Aligned | PacketSearch | FreeRunning,
    capture: Capture,
    chip_rate: float | None,
    inputs: list[PathLike],
) -> None:
    from ..insight.plot import save_page

    title = f"{mode.receiver.name} on {Path(capture.label).name}"
    if isinstance(mode, FreeRunning):
        title += ": the gain is the best user's, after jammer excision"
        title += " and beamforming, so directions are not physical" * (capture.antennas > 1)
    save_page(page[0], path, soft=page[1], title=title, chip_rate=chip_rate, inputs=inputs)


def draw_packets(
    mode: Unslotted,
    link: Link,
    path: PathLike,
    capture: Capture,
    chip_rate: float,
    inputs: list[PathLike],
) -> None:
    from ..insight.packets import FOUND, Mark, save_packets

    rate = capture.rate or chip_rate
    marks = [Mark(packet["user"], packet["sample"] / rate, FOUND) for packet in mode.packets]
    packet_s = (link.packet_symbols or 0) * link.chips / chip_rate
    title, seconds = f"Packets in {Path(capture.label).name}", capture.samples_read / rate
    save_packets(path, marks, link.users, packet_s, seconds=seconds, title=title, inputs=inputs)
