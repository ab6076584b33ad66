"""A Qt window of what a receiver has learnt."""

from typing import Any

import pmt

from .qt_canvas import timed_canvas  # isort: skip

from ..insight.plot import draw_page
from ..insight.report import Report, restore_shapes
from ..link.checks import check_positive
from .base import BasicBlock


class insight_display(BasicBlock):
    """Show the latest message on port `insight`, at most once every `interval` seconds.

    Drawing holds Python's lock, which the other Python blocks also need, so keep it infrequent.
    `chip_rate` gives the frequency axis in Hz. `qwidget()` is the widget to put in a layout.
    """

    def __init__(
        self, *, title: str = "", chip_rate: float | None = None, interval: float = 1.0
    ) -> None:
        if chip_rate is not None:
            chip_rate = check_positive("chip_rate", chip_rate)
        canvas = timed_canvas("insight_display", interval, self._redraw)
        super().__init__("insight_display", None, None)
        self._canvas, self._figure = canvas, canvas.figure
        self._title, self._chip_rate = title, chip_rate
        self._latest: Report | None = None
        self._shown: Report | None = None

        self.gateway.message_port_register_in(pmt.intern("insight"))
        self.set_msg_handler(pmt.intern("insight"), self._receive)

    def qwidget(self) -> Any:
        return self._canvas

    def _receive(self, message: Any) -> None:
        self._latest = restore_shapes(pmt.to_python(message) if pmt.is_dict(message) else {})

    def _redraw(self) -> None:
        report = self._latest
        if report is None or report is self._shown or not self._canvas.isVisible():
            return
        self._shown = report
        draw_page(self._figure, report, chip_rate=self._chip_rate)
        self._figure.suptitle(self._title, parse_math=False)
        self._canvas.draw()
