"""Packets over time, by user, coloured by what became of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..outputs import PathLike, whole_file
from .plot import check_page_path

SENT, FOUND, FAILED, DELIVERED = "sent", "found", "not decoded", "delivered"

# In the order of drawing. The colours stay apart in the common forms of colour blindness.
_COLOURS = {SENT: "0.8", FOUND: "#56B4E9", FAILED: "#D55E00", DELIVERED: "#0072B2"}
_HALF_HEIGHT = 0.4  # Of a user's row.


class Mark(NamedTuple):
    user: int
    start_s: float
    outcome: str


def draw_packets(
    figure: Figure, marks: Sequence[Mark], users: int, packet_s: float, span_s: tuple[float, float]
) -> None:
    """Replace what `figure` shows."""
    figure.clear()
    figure.set_layout_engine("constrained")
    axes = figure.subplots()
    scale, unit = (1e3, "ms") if span_s[1] - span_s[0] < 2 else (1, "s")
    corners = (
        (0, -_HALF_HEIGHT),
        (packet_s, -_HALF_HEIGHT),
        (packet_s, _HALF_HEIGHT),
        (0, _HALF_HEIGHT),
    )
    # White edges part packets that follow each other, unless they would hide them.
    edge = 0.4 if packet_s > (span_s[1] - span_s[0]) / 200 and users < 100 else 0
    legend = []
    for outcome, colour in _COLOURS.items():
        if own := [mark for mark in marks if mark.outcome == outcome]:
            boxes = [[((m.start_s + x) * scale, m.user + y) for x, y in corners] for m in own]
            axes.add_collection(
                PolyCollection(boxes, facecolors=colour, edgecolors="w", linewidths=edge)
            )
            legend.append(Patch(color=colour, label=f"{outcome}: {len(own)}"))
    axes.set(xlim=(span_s[0] * scale, span_s[1] * scale), ylim=(users - 0.5, -0.5))
    axes.set(xlabel=f"Time ({unit})", ylabel="User")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if legend:
        axes.legend(handles=legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)


def save_packets(
    path: PathLike,
    marks: Sequence[Mark],
    users: int,
    packet_s: float,
    *,
    seconds: float,
    title: str,
    inputs: Iterable[PathLike] = (),
) -> None:
    inputs = list(inputs)
    check_page_path(path, inputs)
    figure = Figure(figsize=(11, min(9, 2.5 + users / 8)), dpi=100)
    draw_packets(figure, marks, users, packet_s, (0, max(seconds, packet_s)))
    figure.suptitle(title, parse_math=False)
    with whole_file(path, inputs) as scratch:
        figure.savefig(scratch)
