"""The block that sends files."""

from collections.abc import Sequence

import pmt

from ..limits import check_memory
from ..link import Link
from ..link.checks import check_whole
from ..outputs import PathLike
from ..transmit.files import MAX_REPEATS, piece_bytes, read_files, split_file
from .base import BasicBlock, check_link
from .pdus import PDUS, make_pdu

_BYTES_PER_PDU = 400


class file_sender(BasicBlock):
    """Sends `paths[k]` from user k as PDUs for `payload_encoder`, `repeats` times, then ends.

    `paths` is a list, or one pattern such as "docs/*.md". With `named`, each file goes with its
    name, and there may be more files than users: the users take them in turn.
    """

    def __init__(
        self,
        link: Link,
        paths: PathLike | Sequence[PathLike],
        *,
        repeats: int = 1,
        named: bool = False,
    ) -> None:
        check_link(link)
        size = piece_bytes(link)
        pieces: list[list[bytes]] = [[] for _ in range(link.users)]
        for index, (path, content) in enumerate(read_files(paths, None if named else link.users)):
            pieces[index % link.users] += split_file(content, size, path.name if named else None)
        repeats = check_whole("repeats", repeats, MAX_REPEATS)
        queued = repeats * sum(map(len, pieces))
        check_memory("the queued packets", queued * (size + _BYTES_PER_PDU))
        super().__init__("file_sender", None, None)
        self._pieces, self._repeats = pieces, repeats
        self._has_sent = False
        self.message_port_register_out(PDUS)

    def on_start(self) -> None:
        if not self._has_sent:  # It also starts after `unlock`, when the PDUs are still queued.
            self._has_sent = True
            self._send()
        self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _send(self) -> None:
        pdus = []
        for number in range(max(map(len, self._pieces))):
            users = [user for user, pieces in enumerate(self._pieces) if number < len(pieces)]
            pdus += [
                make_pdu(self._pieces[user][number], user=user, more=user != users[-1])
                for user in users
            ]
        for _ in range(self._repeats):
            for pdu in pdus:
                self.message_port_pub(PDUS, pdu)
