"""The blocks that carry PDUs which are longer than a payload."""

from typing import Any

from ..errors import RepeatedWarnings, warn
from ..link import Link
from ..link.checks import check_whole
from ..transmit.datagrams import DatagramJoiner, DatagramSplitter
from .base import BasicBlock, check_link
from .pdus import PDUS, make_pdu, read_pdu, waiting_pdus


class _PduFilter(BasicBlock):
    def __init__(self, name: str, link: Link, user: int | None) -> None:
        check_link(link)
        self._users = link.users
        self._user = None if user is None else check_whole("user", user, link.users - 1, 0)
        super().__init__(name, None, None)
        self.message_port_register_in(PDUS)
        self.message_port_register_out(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def _take(self, message: Any) -> None:
        raise NotImplementedError

    def on_stop(self) -> None:
        for message in waiting_pdus(self):
            self._take(message)


class datagram_splitter(_PduFilter):
    """PDUs of up to `longest` bytes in; their fragments out, for `payload_encoder`.

    They are sent by `user`, or else by the user in their metadata. A longer PDU is dropped with a
    warning.
    """

    def __init__(self, link: Link, *, user: int | None = None) -> None:
        super().__init__("datagram_splitter", link, user)
        self._splitter, self._warnings = DatagramSplitter(link), RepeatedWarnings()
        self.longest = self._splitter.longest

    def _take(self, message: Any) -> None:
        user, datagram, _ = read_pdu(message, self._users)
        if len(datagram) > self.longest:
            self._warnings.warn(f"a datagram of over {self.longest} bytes was dropped")
            return
        fragments = self._splitter.split(datagram)
        sender = user if self._user is None else self._user
        for left, fragment in zip(range(len(fragments) - 1, -1, -1), fragments):
            self.message_port_pub(PDUS, make_pdu(fragment, user=sender, more=left > 0))

    def on_stop(self) -> None:
        super().on_stop()
        self._warnings.report()


class datagram_joiner(_PduFilter):
    """Received fragments in; each whole datagram out, with its `user`. `user` picks one sender."""

    def __init__(self, link: Link, *, user: int | None = None) -> None:
        super().__init__("datagram_joiner", link, user)
        self._joiners = [DatagramJoiner() for _ in range(link.users)]

    def _take(self, message: Any) -> None:
        user, fragment, _ = read_pdu(message, self._users)
        if self._user in (None, user):
            datagram = self._joiners[user].add(fragment)
            if datagram is not None:
                self.message_port_pub(PDUS, make_pdu(datagram, user=user))

    def on_stop(self) -> None:
        super().on_stop()
        if count := sum(joiner.incomplete for joiner in self._joiners):
            warn(f"{count} datagrams came only in part, and were dropped")
