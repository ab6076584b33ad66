"""`glrds demo`: six receivers on the reference scenario in one flowgraph, a table and a plot."""

import argparse
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channel import Scenario, simulate
from ..errors import InputError
from ..link import Link
from ..link.modulation import decide
from ..measure import Score, format_ber, mmse_bound
from ..outputs import check_output, whole_file

_PACKETS = 60
_SHOWN_EVERY = 101  # The constellations sample the whole run.
_CURVE_POINTS = 45
_LEARNING = slice(10, 30)  # Symbols of a packet.


class _Entrant(NamedTuple):
    name: str
    label: str
    colour: str


# Colours that stay apart in the common forms of colour blindness.
_ENTRANTS = (
    _Entrant("glrds", "GLRDS", "#0072B2"),
    _Entrant("mswf", "MSWF", "#CC79A7"),
    _Entrant("avf", "AVF", "#56B4E9"),
    _Entrant("eig", "EIG", "#E69F00"),
    _Entrant("rls", "RLS", "#D55E00"),
    _Entrant("parametric", "Parametric", "#009E73"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("glrds-demo"),
        metavar="FOLDER",
        help="where to leave table.txt, results.csv and demo.png (default: glrds-demo)",
    )
    parser.add_argument("--seed", type=int, default=0, help="another channel and jammer")


def run(arguments: argparse.Namespace) -> int:
    from .. import blocks  # noqa: F401  Says what is missing before a folder is made.

    scenario, folder, seed = Scenario(), arguments.out, arguments.seed
    link = scenario.make_link(seed)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    table_path, plot_path = check_output(folder / "table.txt"), check_output(folder / "demo.png")
    title = (
        f"{link.users} users, {scenario.antennas} antennas, {link.chips} chips a symbol, "
        f"Es/N0 = {scenario.snr_db:g} dB, a tone jammer {scenario.jammer_db:g} dB above each user"
    )
    print(f"{title}\nRunning {_PACKETS} packets through a flowgraph...\n", flush=True)

    # In so many packets a user is bound to start one in a deep fade.
    warnings.filterwarnings("ignore", ".*not heard during training")
    with whole_file(folder / "results.csv") as scratch:  # The sink also writes after Ctrl-C.
        sink, samples = _run_flowgraph(scenario, link, seed, scratch)
    bound_db = _bound_db(scenario, link, seed)
    table = f"{_table(sink)}\n\nThe linear MMSE bound on the MSE is {bound_db:.2f} dB.\n"
    with whole_file(table_path) as scratch:
        scratch.write_text(f"{title}\n\n{table}", encoding="utf-8")
    with whole_file(plot_path) as scratch:
        _plot(title, sink.scores, samples, bound_db).savefig(scratch, dpi=110)
    print(f"{table}\nWrote table.txt, results.csv and demo.png in {folder}/")
    return 0


def _table(sink: Any) -> str:
    """The sink's own table, and beside it the MSE while the receivers learn."""
    heading, *rows = sink.table().splitlines()
    learning = f"  MSE dB at symbols {_LEARNING.start}-{_LEARNING.stop}"
    lines = [heading + learning]
    for row, score in zip(rows, sink.scores.values()):
        mse_db = 10 * np.log10(score.learning_curve.mse[_LEARNING].mean())
        lines.append(f"{row}{mse_db:>{len(learning)}.2f}")
    return "\n".join(lines)


def _symbols(link: Link) -> int:
    assert link.packet_symbols is not None
    return _PACKETS * link.packet_symbols


def _run_flowgraph(
    scenario: Scenario, link: Link, seed: int, results: Path
) -> tuple[Any, list[NDArray[Any]]]:
    """The BER sink after the run, and a sample of the sent and each receiver's soft symbols."""
    from gnuradio import blocks, gr

    from ..blocks import receivers
    from ..blocks.ber_sink import ber_sink
    from ..blocks.cdma_source import cdma_source
    from ..blocks.snapshot_framer import snapshot_framer

    antennas = scenario.antennas
    top = gr.top_block("glrds demo")
    source = cdma_source(link, antennas, seed=seed, symbols=_symbols(link))
    framer = snapshot_framer(link, antennas)
    sink = ber_sink(link, [entrant.label for entrant in _ENTRANTS], path=results, quiet=True)
    for antenna in range(antennas):
        top.connect((source, antenna), (framer, antenna))
    top.connect((source, antennas), (sink, 0))
    streams = [(source, antennas)]
    for port, entrant in enumerate(_ENTRANTS, 1):
        receiver = getattr(receivers, f"{entrant.name}_receiver")(link, antennas)
        top.connect(framer, receiver, (sink, port))
        streams.append((receiver, 0))
    kept = [blocks.vector_sink_c(link.users) for _ in streams]
    for stream, store in zip(streams, kept):
        thin = blocks.keep_one_in_n(gr.sizeof_gr_complex * link.users, _SHOWN_EVERY)
        top.connect(stream, thin, store)
    top.handle_sigint = False  # Ctrl-C ends the command, not only the flowgraph.
    try:
        top.run()
    except KeyboardInterrupt:
        top.stop()
        top.wait()
        raise
    data = link.is_data(np.arange(_SHOWN_EVERY - 1, _symbols(link), _SHOWN_EVERY))
    return sink, [np.reshape(store.data(), (-1, link.users))[data].ravel() for store in kept]


def _bound_db(scenario: Scenario, link: Link, seed: int) -> float:
    """The bound for the flowgraph's own channel, averaged over its fading."""
    symbols = _symbols(link)
    draw = simulate(scenario, seed, symbols=symbols, link=link)
    return float(10 * np.log10(mmse_bound(draw, range(0, symbols, 400)).mean()))


def _plot(
    title: str, scores: dict[str, Score], samples: list[NDArray[Any]], bound_db: float
) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    figure.suptitle(title, fontsize=12)
    top, bottom = figure.subfigures(2, 1, height_ratios=[3.7, 2.6])
    _plot_learning(top.subplots(), scores, bound_db)
    sent, *softs = samples
    bottom.supxlabel(
        "A sample of the data symbols; those decided wrongly are black", fontsize=10, color="0.35"
    )
    for axes, entrant, soft in zip(bottom.subplots(1, len(_ENTRANTS)), _ENTRANTS, softs):
        score = scores[entrant.label]
        total, wrong = score.total, soft[abs(decide(soft, score.link.modulation) - sent) > 0.1]
        axes.scatter(soft.real, soft.imag, s=2, color=entrant.colour, alpha=0.35, linewidths=0)
        axes.scatter(wrong.real, wrong.imag, s=3, color="black", linewidths=0)
        axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xticks=[], yticks=[], aspect="equal")
        axes.set_title(entrant.label, color=entrant.colour, fontsize=11, fontweight="bold")
        axes.set_xlabel(f"BER {format_ber(total.errors, total.bits)}")
        axes.spines[:].set_color("0.8")
    return figure


def _smoothed(mse: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Symbol numbers from 1 and the MSE in dB, as means over bins that are even on a log axis."""
    edges = np.unique(np.geomspace(1, len(mse) + 1, _CURVE_POINTS).round().astype(int))
    means = np.add.reduceat(mse, edges[:-1] - 1) / np.diff(edges)
    return (edges[:-1] + edges[1:] - 1) / 2, 10 * np.log10(means)


def _plot_learning(axes: Any, scores: dict[str, Score], bound_db: float) -> None:
    link = scores[_ENTRANTS[0].label].link
    for entrant in _ENTRANTS:
        curve = _smoothed(scores[entrant.label].learning_curve.mse)
        axes.plot(*curve, color=entrant.colour, label=entrant.label, linewidth=2)
    axes.axhline(bound_db, color="black", linestyle="--", linewidth=1, label="Linear MMSE bound")
    axes.axvspan(1, len(link.training), color="0.95", zorder=0)
    for word, side, step in (("training", "right", -6), ("own decisions", "left", 6)):
        place = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points"}
        axes.annotate(word, (len(link.training), 1), (step, -14), ha=side, color="0.35", **place)
    axes.set(xscale="log", xlim=(1, link.packet_symbols), ylim=(bound_db - 1.5, 4))
    axes.set(xlabel="Symbol in the packet", ylabel=f"MSE over {_PACKETS} packets (dB)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
