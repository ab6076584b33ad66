"""A Qt window of the latest packets."""

from collections import deque
from functools import partial
from typing import Any

import pmt

from .qt_canvas import timed_canvas  # isort: skip

from ..insight.packets import DELIVERED, FAILED, SENT, Mark, draw_packets
from ..link import Link
from ..link.checks import check_positive
from ..sync.front_end.samples import rates
from .base import BasicBlock, check_link

_OUTCOME_BY_PORT = {"pdus": DELIVERED, "failed": FAILED, "sent": SENT}
_MOST_MARKS = 50_000


class packet_display(BasicBlock):
    """Draws the packets of the last `span` packet lengths, at most once every `interval` seconds.

    The ports `pdus` and `failed` take an `unslotted_receiver`'s messages. `sent` may take a
    `traffic_source`'s, so that missed packets show in grey. `qwidget()` goes in a layout.
    """

    def __init__(
        self, link: Link, sample_rate: float, *, span: float = 20, interval: float = 0.5
    ) -> None:
        check_link(link)
        self._packet_s = (link.packet_symbols or 1) * link.chips / rates(link, sample_rate)[0]
        self._span_s = check_positive("span", span) * self._packet_s
        canvas = timed_canvas("packet_display", interval, self._redraw)
        super().__init__("packet_display", None, None)
        self._canvas, self._users, self._rate = canvas, link.users, sample_rate
        self._marks: deque[Mark] = deque(maxlen=_MOST_MARKS)
        self._end_s = self._shown_s = 0.0
        for port, outcome in _OUTCOME_BY_PORT.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), partial(self._receive, outcome))

    def qwidget(self) -> Any:
        return self._canvas

    def _receive(self, outcome: str, message: Any) -> None:
        is_pdu = pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))
        match pmt.to_python(pmt.car(message) if is_pdu else message):
            case {"user": int(user), "sample": int(sample) | float(sample)}:
                self._marks.append(Mark(user, sample / self._rate, outcome))
                if outcome != SENT:  # The source runs ahead of the receiver.
                    self._end_s = max(self._end_s, sample / self._rate + self._packet_s)

    def _redraw(self) -> None:
        end = self._end_s
        if end == self._shown_s or not self._canvas.isVisible():
            return
        self._shown_s, start = end, max(0, end - self._span_s)
        shown = [m for m in self._marks.copy() if start - self._packet_s < m.start_s < end]
        span = start, start + self._span_s
        draw_packets(self._canvas.figure, shown, self._users, self._packet_s, span)
        self._canvas.draw()
