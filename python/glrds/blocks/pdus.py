"""Making and reading the PDUs of the payload blocks."""

from collections.abc import Iterator
from typing import Any

import pmt

from ..errors import InputError
from ..link.checks import check_whole
from .base import to_message

PDUS = pmt.intern("pdus")
QUEUE_EMPTY = "queue_empty"  # The tag on the last symbol that the encoder has, for now.


def make_pdu(payload: bytes, **metadata: Any) -> Any:
    return pmt.cons(to_message(metadata), pmt.init_u8vector(len(payload), list(payload)))


def read_pdu(message: Any, users: int) -> tuple[int, bytes, bool]:
    """A PDU's `user` (0 if it names none), its bytes, and its `more` flag."""
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise InputError(f"a PDU of bytes was expected, not {str(message)[:60]}")
    metadata = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.make_dict()
    user, more = (
        pmt.to_python(pmt.dict_ref(metadata, pmt.intern(key), pmt.from_long(0)))
        for key in ("user", "more")
    )
    payload = bytes(pmt.u8vector_elements(pmt.cdr(message)))
    return check_whole("the PDU's user", user, users - 1, 0), payload, bool(more)


def waiting_pdus(block: Any) -> Iterator[Any]:
    """Take what is still queued. The scheduler may see "done" before the last messages."""
    while not block.gateway.empty_p(PDUS):
        yield block.gateway.delete_head_nowait(PDUS)
