"""What becomes of received packets: a line each, JSON lines, files, and the summary."""

import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..errors import warn
from ..link import Link
from ..sync.packet import Packet
from ..transmit.files import FileSorter, ReceivedFile, piece_bytes
from ..transmit.folder import safe_name, save
from .sequences import count_skipped


def packet_line(packet: Packet, rate: float) -> str:
    frame = packet.frame
    outcome = f"payload {frame.sequence}, {len(frame.payload or b'')} bytes" if frame else "bad CRC"
    return (
        f"{packet.sample / rate:9.4f} s  user {packet.user:<3} {packet.sinr_db:5.1f} dB "
        f"{packet.offset_hz:+7.0f} Hz  {outcome}"
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


@dataclass
class _UserCounts:
    delivered: int = 0
    failed: int = 0
    missing: int = 0
    sinr_db_sum: float = 0
    offset_hz_sum: float = 0
    next_sequence: int = 0
    latest_sample: float = -math.inf


class Tally:
    """Counts for each user. `missing` goes by the gaps in its sequence numbers."""

    def __init__(self) -> None:
        self._users: dict[int, _UserCounts] = {}
        self.found = self.failed = self.delivered = 0

    def add(self, packet: Packet) -> None:
        counts, frame = self._users.setdefault(packet.user, _UserCounts()), packet.frame
        self.found += 1
        if frame is None:
            counts.failed += 1
            self.failed += 1
            return
        if packet.sample > counts.latest_sample:
            counts.missing += count_skipped(counts.next_sequence, frame.sequence)
            counts.next_sequence = frame.sequence + (frame.payload is not None)
            counts.latest_sample = packet.sample
        else:
            counts.missing = max(0, counts.missing - 1)  # It was decoded after a later one.
        if frame.payload is not None:
            self.delivered += 1
            counts.delivered += 1
            counts.sinr_db_sum += packet.sinr_db
            counts.offset_hz_sum += packet.offset_hz

    def table(self) -> str:
        row = "{:>4}  {:>9}  {:>7}  {:>7}  {:>7}  {:>9}".format
        rows = [row("user", "delivered", "bad CRC", "missing", "SINR dB", "offset Hz")]
        for user, counts in sorted(self._users.items()):
            means = ["-", "-"]
            if count := counts.delivered:
                means = [
                    f"{counts.sinr_db_sum / count:.1f}",
                    str(round(counts.offset_hz_sum / count)),
                ]
            rows.append(row(user, counts.delivered, counts.failed, counts.missing, *means))
        return "\n".join(rows)


class PayloadLog:
    """One JSON object a line, written at once. An earlier file stays until the first payload."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._file: IO[str] | None = sys.stdout if path == "-" else None

    def add(self, packet: Packet, sequence: int, payload: bytes) -> None:
        self._file = self._file or open(self._path, "w", encoding="ascii")  # noqa: SIM115
        entry = {
            "user": int(packet.user),
            "sequence": int(sequence),
            "sample": _rounded(packet.sample, 2),
            "offset_hz": _rounded(packet.offset_hz, 1),
            "sinr_db": _rounded(packet.sinr_db, 1),
            "hex": payload.hex(),
        }
        print(json.dumps(entry), file=self._file, flush=True)

    def close(self) -> None:
        if self._file is None and not Path(self._path).exists():
            Path(self._path).touch()
        elif self._file and self._path != "-":
            self._file.close()


def _rounded(value: float, decimals: int) -> float | None:
    return round(float(value), decimals) if math.isfinite(value) else None


class Inbox:
    """Saves the files among the payloads to `folder`, or only names them if that is None.

    `add` and `close` return a line for each file.
    """

    def __init__(self, link: Link, folder: Path | None) -> None:
        self._sorter, self._folder = FileSorter(piece_bytes(link)), folder
        self.whole = self.incomplete = 0

    def add(self, user: int, payload: bytes) -> list[str]:
        return [self._finish(file) for file in self._sorter.add(user, payload)]

    def close(self) -> list[str]:
        lines = [self._finish(file) for file in self._sorter.unfinished()]
        if self._folder and self._sorter.foreign:
            warn(
                f"{counted(self._sorter.foreign, 'payload')} did not hold a piece of a file; "
                "--payloads writes payloads of any kind"
            )
        return lines

    def _finish(self, file: ReceivedFile) -> str:
        place = f"{safe_name(file)} (not saved)"
        if self._folder and file.pieces:
            place = str(save(file, self._folder))
        line = f"user {file.user}: {place}, {counted(file.size, 'byte')}"
        if file.is_whole:
            self.whole += 1
            return line
        self.incomplete += 1
        if not file.lost:
            return f"{line}, with a wrong CRC"
        return f"{line}, {file.lost} of {counted(file.expected, 'piece')} lost"
