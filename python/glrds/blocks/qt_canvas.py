"""A Matplotlib figure in a QT GUI flowgraph."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

# After PyQt5, so that Matplotlib takes the same Qt as GNU Radio.
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg  # isort: skip
from matplotlib.figure import Figure  # isort: skip

from ..errors import InputError
from ..link.checks import check_real


def timed_canvas(name: str, interval: float, redraw: Callable[[], None]) -> FigureCanvasQTAgg:
    """Messages arrive on a block's thread, but only Qt's own may draw. A timer calls `redraw`."""
    interval = check_real("interval", interval, 0.01, 3600)
    if QtWidgets.QApplication.instance() is None:
        raise InputError(f"{name} needs a QT GUI flowgraph")
    canvas = FigureCanvasQTAgg(Figure(figsize=(10, 6), dpi=90))
    canvas.figure.text(0.5, 0.5, "Waiting for the receiver", ha="center")
    canvas.setMinimumSize(880, 520)
    canvas.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
    timer = QtCore.QTimer(canvas)
    timer.timeout.connect(redraw)
    timer.start(round(1000 * interval))
    return canvas
