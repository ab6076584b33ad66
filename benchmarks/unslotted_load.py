"""What the unslotted receiver delivers, and how long it takes: docs/unslotted.md.

scripts/python benchmarks/unslotted_load.py [table] [curves] [speed]

The table and the curves take about a quarter of an hour each. The peer for speed is the samples'
own duration.
"""

import os
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from deliveries import lost, received
from gnuradio import glrds
from gnuradio.glrds.channel.unslotted import TrafficCapture
from gnuradio.glrds.payload import PayloadCodec
from matplotlib.figure import Figure

PLOT = Path(__file__).resolve().parents[1] / "docs" / "images" / "unslotted-load.png"
FIRST_SEED, TABLE_DRAWS, CURVE_DRAWS = 100, 8, 2
TABLE = [
    *({"users": users} for users in (8, 48, 96, 128, 160)),
    {"users": 48, "antennas": 1},
    {"users": 16, "power_range_db": 30},
    {"users": 16, "jammer": "noise", "jammer_db": 30},
    {"users": 16, "doppler": 1e-3},
    {"users": 16, "max_offset_hz": 20e3, "linewidth_hz": 5, "front_end": "cheap"},
]
PANELS = {
    "3 antennas, 3 packets a radio": [{"users": k} for k in (8, 24, 48, 96, 128, 160, 208)],
    "1 antenna, 3 packets a radio": [{"users": k, "antennas": 1} for k in (4, 16, 32, 48, 64, 80)],
    "3 antennas, Poisson traffic for 12 packet lengths": [
        {"users": 192, "load": load, "seconds": 0.096} for load in (8, 32, 64, 96, 128)
    ],
}
TIMED = [
    {"users": 8, "packets": 12},
    {"users": 48},
    {"users": 80},
    {"users": 8, "packets": 120},
    {"users": 8, "packets": 12, "packet_symbols": 6000},
    {"users": 48, "load": 4, "seconds": 0.2},
]
SILENT_USERS = 1, 8


def cancelling(draw: TrafficCapture) -> int:
    return len(draw.packets) - len(lost(draw, received(draw)))


def decodable(draw: TrafficCapture, outputs: list[tuple[int, np.ndarray]]) -> int:
    """How many of the sent payloads these users' soft symbols give."""
    codec, is_data = PayloadCodec(draw.link), draw.link.is_data(np.arange(draw.link.packet_symbols))
    frames = {
        (user, codec.decode(user, np.nan_to_num(soft[is_data]).view(np.float32) * 8))
        for user, soft in outputs
    }
    return sum((each.user, (each.sequence, each.payload)) in frames for each in draw.packets)


def no_decoder_in_the_loop(draw: TrafficCapture) -> int:
    return decodable(draw, [(each.user, each.soft) for each in received(draw, payloads=False)])


def one_user_chains(draw: TrafficCapture) -> int:
    """The packet finder and `glrds`, once for each radio."""
    outputs = []
    for user in range(draw.link.users):
        link = draw.link.of_user(user).replace(access="slotted")
        finder = glrds.PacketFinder(link, draw.samples.shape[1], draw.rate)
        receiver, chips = glrds.GLRDS(link, draw.samples.shape[1]), []
        for event in finder.feed(draw.samples) + finder.flush():
            if isinstance(event, finder.Start):
                receiver.start_packet(event.offsets)
                chips = []
            elif isinstance(event, finder.Chips):
                chips.append(event.chips)
            elif chips:
                soft = receiver.process(glrds.snapshots(np.vstack(chips), link))[:, 0]
                outputs.append((user, np.resize(soft, link.packet_symbols)))
    return decodable(draw, outputs)


METHODS = {
    "cancelling, decoder in the loop": cancelling,
    "cancelling, no decoder in the loop": no_decoder_in_the_loop,
    "a one-user glrds chain for each radio": one_user_chains,
}


def draws(cell: dict, count: int) -> list[TrafficCapture]:
    return [glrds.simulate_traffic(glrds.Traffic(**cell), FIRST_SEED + n) for n in range(count)]


def table() -> None:
    for cell in TABLE:
        counts = np.array([(cancelling(d), len(d.packets)) for d in draws(cell, TABLE_DRAWS)])
        (got, sent), worst = counts.sum(axis=0), min(counts[:, 0] / counts[:, 1])
        print(f"{got / sent:7.1%} of {sent:>4}, worst draw {worst:6.1%}  {cell}", flush=True)


def curves() -> None:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    axes = figure.subplots(2, len(PANELS), sharex="col", sharey="row")
    for (title, cells), (top, bottom) in zip(PANELS.items(), axes.T):
        captures = [draws(cell, 1 if "load" in cell else CURVE_DRAWS) for cell in cells]
        link = captures[0][0].link
        bits_per_chip = 8 * PayloadCodec(link).capacity / (link.packet_symbols * link.chips)
        for label, method in METHODS.items():
            loads, shares = [], []
            for cell, own in zip(cells, captures):
                loads.append(cell.get("load", cell["users"]))
                shares.append(sum(map(method, own)) / sum(len(d.packets) for d in own))
                print(f"{title}; {label}; {loads[-1]}: {shares[-1]:.1%}", flush=True)
                if shares[-1] < 0.1:
                    break
            top.plot(loads, 100 * np.array(shares), "o-", label=label)
            bottom.plot(loads, bits_per_chip * np.multiply(loads, shares), "o-")
        top.set_title(title, fontsize=11)
        bottom.set_xlabel("radios on the air")
        for each in top, bottom:
            each.grid(alpha=0.3)
    axes[0, 0].set_ylabel("payloads delivered, %")
    axes[1, 0].set_ylabel("payload bits delivered per chip")
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="lower center", ncol=3, frameon=False
    )
    figure.get_layout_engine().set(rect=(0, 0.05, 1, 0.95))
    figure.savefig(PLOT, dpi=90)


def speed() -> None:
    print("ms a packet  x real time  peak MB")
    for cell in TIMED:
        (draw,), start = draws(cell, 1), time.perf_counter()
        delivered = cancelling(draw)
        spent = time.perf_counter() - start
        tracemalloc.start()
        receiver = glrds.UnslottedReceiver(draw.link, 3, draw.rate)
        for chunk in np.array_split(draw.samples, len(draw.samples) // 30_000):
            receiver.feed(chunk)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        pace = len(draw.samples) / draw.rate / spent
        print(f"{1e3 * spent / len(draw.packets):11.1f}{pace:13.3f}{peak:9.0f}  {cell}", end=" ")
        print(f"{delivered} of {len(draw.packets)}", flush=True)
    for users in SILENT_USERS:
        source = glrds.TrafficSource(glrds.Traffic(users=users, load=0), FIRST_SEED)
        second, start = source.generate(round(source.rate)), time.perf_counter()
        glrds.UnslottedReceiver(source.link, 3, source.rate).feed(second)
        print(f"{1 / (time.perf_counter() - start):24.3f}{'':11}{users} users, all silent")


if __name__ == "__main__":
    warnings.simplefilter("ignore", glrds.GlrdsWarning)
    parts = {"table": table, "curves": curves, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
