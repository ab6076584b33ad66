"""The block that turns a receiver's log-likelihood ratios into PDUs."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..link import Link
from ..payload import Frame, PayloadCodec
from ..receiving.sequences import count_skipped
from .base import SyncBlock, check_link, vector
from .pdus import PDUS, make_pdu


class payload_decoder(SyncBlock):
    """A receiver's llr port in; a PDU out on `pdus` for each payload whose CRC is right.

    The metadata has `user`, `sequence` and `packet`. Each frame with a bad CRC gives a dict of
    `user` and `packet` on `failed`. A packet that a tag cuts short is decoded with erasures.

    Counts per user: `delivered` payloads, `failed` frames (idle ones too), and `lost` payloads.
    The last goes by gaps in the sequence numbers, so it includes packets that were never found.
    """

    def __init__(self, link: Link) -> None:
        check_link(link)
        codec = PayloadCodec(link)
        width = link.users * link.bits_per_symbol
        super().__init__("payload_decoder", [vector(width, np.float32)], None)
        self._link, self._codec = link, codec
        self._llr = np.zeros((link.packet_symbols or 0, width), np.float32)
        self._is_data = link.is_data(np.arange(len(self._llr)))
        self.message_port_register_out(PDUS)
        self.message_port_register_out(pmt.intern("failed"))
        self._reset()

    def _reset(self) -> None:
        self._filled = self._packets = 0
        self.delivered, self.failed, self.lost = ([0] * self._link.users for _ in range(3))
        self._next_sequence = [0] * self._link.users

    def on_start(self) -> None:
        if self.is_new_run():
            self._reset()

    def work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        (llr,) = inputs
        before_any_tag, *tagged = np.split(llr, list(self.packet_starts(len(llr))))
        self._append(before_any_tag)
        for stretch in tagged:
            if self._filled:
                self._decode_packet()
            self._append(stretch)
        return len(llr)

    def _append(self, llr: NDArray[np.float32]) -> None:
        while len(llr):
            count = min(len(llr), len(self._llr) - self._filled)
            self._llr[self._filled : self._filled + count], llr = llr[:count], llr[count:]
            self._filled += count
            if self._filled == len(self._llr):
                self._decode_packet()

    def _decode_packet(self) -> None:
        self._llr[self._filled :] = 0
        data = self._llr[self._is_data].reshape(-1, self._link.users, self._link.bits_per_symbol)
        for user in range(self._link.users):
            if frame := self._codec.decode(user, data[:, user].ravel()):
                self._deliver(user, frame)
            else:
                self.failed[user] += 1
                self.publish("failed", {"user": user, "packet": self._packets})
        self._filled = 0
        self._packets += 1

    def _deliver(self, user: int, frame: Frame) -> None:
        self.lost[user] += count_skipped(self._next_sequence[user], frame.sequence)
        self._next_sequence[user] = frame.sequence + (frame.payload is not None)
        if frame.payload is not None:
            self.delivered[user] += 1
            pdu = make_pdu(frame.payload, user=user, sequence=frame.sequence, packet=self._packets)
            self.message_port_pub(PDUS, pdu)
