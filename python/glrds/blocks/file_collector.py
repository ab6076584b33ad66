"""The block that writes the users' files out again and counts the lost packets."""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import warn
from ..link import Link
from ..outputs import PathLike, check_output, whole_file
from ..transmit.files import FileSorter, ReceivedFile, count_pieces, piece_bytes, read_files
from ..transmit.folder import INCOMPLETE, make_folder, save
from .base import BasicBlock, check_link
from .pdus import PDUS, read_pdu, waiting_pdus


class Outcome(NamedTuple):
    """`packets` and `lost` are None where nothing arrived and the original is not known."""

    user: int
    packets: int | None
    lost: int | None
    status: str
    path: Path | None


class file_collector(BasicBlock):
    """Takes the PDUs of `file_sender`, writes the files to `folder`, and at the end prints a table.

    A file that came with its name is written as soon as it is whole, and never over another file.
    One without is written at the end, as userK.bin. One with lost packets gets ".incomplete" added
    to its name, and zeros in their place. `originals`, the sender's paths, name the unnamed files
    and are compared with what arrived. `outcomes` holds the table's rows.
    """

    def __init__(
        self,
        link: Link,
        folder: PathLike,
        *,
        originals: PathLike | Sequence[PathLike] | None = None,
    ) -> None:
        check_link(link)
        self._users, self._piece_size = link.users, piece_bytes(link)
        self._originals = read_files(originals) if originals else []
        self._folder = make_folder(folder)
        names = [path.name for path, _ in self._originals]
        if not len(set(names)) == len(names) <= link.users:
            names = []
        names += [f"user{user}.bin" for user in range(len(names), link.users)]
        self._unnamed_paths = [self._folder / name for name in names]
        for path in self._unnamed_paths:
            for name in (path, f"{path}{INCOMPLETE}"):
                check_output(name, [original for original, _ in self._originals])
        super().__init__("file_collector", None, None)
        self._sorter = FileSorter(self._piece_size)
        self._saved: list[tuple[ReceivedFile, Outcome]] = []
        self.outcomes: list[Outcome] = []
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def _take(self, message: Any) -> None:
        user, payload, _ = read_pdu(message, self._users)
        for file in self._sorter.add(user, payload):
            self._saved.append((file._replace(pieces={}), self._write(file)))

    def on_stop(self) -> None:
        for message in waiting_pdus(self):
            self._take(message)
        if self.run_has_failed():
            return
        if self._sorter.foreign:
            warn(f"{self._sorter.foreign} payloads were not pieces of a file")
        written, unused = list(self._saved), dict(enumerate(self._unnamed_paths))
        for file in self._sorter.unfinished():
            path = unused.pop(file.user, None) if file.name is None else None
            written.append((file, self._write(file, path)))
        self.outcomes = sorted(self._compare(written), key=lambda outcome: outcome.user)
        print(_table(self.outcomes), flush=True)

    def _write(self, file: ReceivedFile, path: Path | None = None) -> Outcome:
        """Only a `path` that this machine chose may replace a file."""
        status = "whole" if file.is_whole else "incomplete"
        if path is None:
            path = save(file, self._folder)
        else:
            path = path if file.is_whole else Path(f"{path}{INCOMPLETE}")
            with whole_file(path) as scratch, open(scratch, "wb") as output:
                file.write_to(output)
        return Outcome(file.user, file.expected, file.lost, status, path)

    def _compare(self, written: list[tuple[ReceivedFile, Outcome]]) -> list[Outcome]:
        """A row for each file written, and for each original or user of which nothing came."""
        missing = dict(enumerate(self._originals))
        crcs = [zlib.crc32(content) for _, content in self._originals]
        rows = []
        for file, row in written:
            own = [index for index in missing if index % self._users == file.user]
            same = [
                index
                for index in own
                if crcs[index] == file.crc and file.name in (None, missing[index][0].name)
            ]
            if len(self._originals) <= self._users:
                same = own
            original = missing.pop(same[0])[1] if same else None
            if self._originals and file.is_whole and row.path:
                is_same = row.path.is_file() and row.path.read_bytes() == original
                row = row._replace(status="identical" if is_same else "another file")
            rows.append(row)
        for index, (_, content) in missing.items():
            packets = count_pieces(len(content), self._piece_size)
            rows.append(Outcome(index % self._users, packets, packets, "nothing arrived", None))
        if not self._originals:
            silent = set(range(self._users)) - {row.user for row in rows}
            rows += [Outcome(user, None, None, "nothing arrived", None) for user in silent]
        return rows


def _table(outcomes: list[Outcome]) -> str:
    def row(*cells: object) -> str:
        shown = ["-" if cell is None else str(cell) for cell in cells]
        return "{:>4}  {:>7}  {:>4}  {:<15}  {}".format(*shown).rstrip()

    packets = sum(outcome.packets or 0 for outcome in outcomes)
    lost = sum(outcome.lost or 0 for outcome in outcomes)
    rows = [
        ("user", "packets", "lost", "status", "file"),
        *outcomes,
        ("all", packets, lost, "", ""),
    ]
    return "\n".join(row(*cells) for cells in rows)
