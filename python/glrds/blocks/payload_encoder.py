"""The block that turns PDUs into the data symbols of packets."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..errors import InputError
from ..link import Link
from ..link.modulation import from_bits
from ..payload import PayloadCodec
from .base import BasicBlock, check_link, vector
from .pdus import PDUS, QUEUE_EMPTY, read_pdu, waiting_pdus


class payload_encoder(BasicBlock):
    """PDUs of up to `capacity` bytes in; vectors of K data symbols out, for the transmitter.

    A PDU's metadata names its `user` (default 0). A packet goes out as soon as anyone has a
    payload, and carries an idle frame for the rest; on an unslotted link the rest get zeros, which
    keep them silent. `more` = True holds a PDU back until one without it arrives, so that they
    share packets. `sent` counts each user's payloads.
    """

    def __init__(self, link: Link) -> None:
        check_link(link)
        codec = PayloadCodec(link)
        super().__init__("payload_encoder", None, [vector(link.users)])
        self._link, self._codec = link, codec
        self.capacity = codec.capacity
        self.sent = [0] * link.users
        self._held: list[tuple[int, bytes]] = []
        self._queues: list[deque[bytes]] = [deque() for _ in range(link.users)]
        self._symbols = np.zeros((0, link.users), np.complex64)
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def on_start(self) -> None:
        if self.is_new_run():
            # Half a packet would put every later one out of step.
            self._symbols = self._symbols[:0]

    def _take(self, message: Any) -> None:
        user, payload, more = read_pdu(message, self._link.users)
        if len(payload) > self.capacity:
            raise InputError(
                f"a payload has {len(payload)} bytes, but a packet holds {self.capacity}; "
                "put a Datagram Splitter before the encoder, or raise packet_symbols"
            )
        self._held.append((user, payload))
        if not more:
            for user, payload in self._held:
                self._queues[user].append(payload)
            self._held.clear()

    def _next_packet(self) -> NDArray[np.complex64]:
        link = self._link
        symbols = np.zeros((self._codec.air_bits // link.bits_per_symbol, link.users), np.complex64)
        for user, queue in enumerate(self._queues):
            payload = queue.popleft() if queue else None
            if payload is not None or link.access == "slotted":
                bits = self._codec.encode(user, self.sent[user], payload)
                symbols[:, user] = from_bits(bits, link.modulation)
            self.sent[user] += payload is not None
        return symbols

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return []

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        for message in waiting_pdus(self):
            self._take(message)
        (output,), written = outputs, 0
        while written < len(output) and (len(self._symbols) or any(self._queues)):
            if not len(self._symbols):
                self._symbols = self._next_packet()
            count = min(len(self._symbols), len(output) - written)
            output[written : written + count], self._symbols = np.split(self._symbols, [count])
            written += count
        if written and not (len(self._symbols) or any(self._queues)):
            last = self.nitems_written(0) + written - 1
            self.add_item_tag(0, last, pmt.intern(QUEUE_EMPTY), pmt.PMT_T)
        return written
