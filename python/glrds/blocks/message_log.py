"""The block that prints the other blocks' messages for a person to read."""

from typing import Any

import pmt

from .base import BasicBlock

_PORT = pmt.intern("in")


class message_log(BasicBlock):
    """Prints one line for each message on `in`: a packet found, a user's status, or a PDU."""

    def __init__(self) -> None:
        super().__init__("message_log", None, None)
        self.message_port_register_in(_PORT)
        self.set_msg_handler(_PORT, self._print)

    def _print(self, message: Any) -> None:
        print(_line(message), flush=True)

    def on_stop(self) -> None:
        while not self.gateway.empty_p(_PORT):  # The scheduler may see "done" before these.
            self._print(self.gateway.delete_head_nowait(_PORT))


def _line(message: Any) -> str:
    if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
        return f"{_line(pmt.car(message))}: {pmt.length(pmt.cdr(message))} bytes".lstrip(": ")
    if pmt.is_null(message):
        return ""
    match pmt.to_python(message) if pmt.is_dict(message) else None:
        case {"packet": packet, "sample": sample, "reason": reason, "clock_ppm": ppm}:
            state = reason or f"whole, clock {round(ppm):+d} ppm"
            return f"packet {packet} at sample {sample:.0f}: {state}"
        case {"user": user, "found": False}:
            return f"user {user}: not found"
        case {"user": user, "locked": False}:
            return f"user {user}: out of lock"
        case {"user": user, "offset_hz": hz, "code_start_s": start}:
            return f"user {user}: carrier {hz:+.0f} Hz, code starts at {1e3 * start:.5f} ms"
        case dict(entries):
            shown = {key: f"{x:.6g}" if isinstance(x, float) else x for key, x in entries.items()}
            return " ".join(", ".join(f"{key} {x}" for key, x in shown.items()).split())
    return str(message)
