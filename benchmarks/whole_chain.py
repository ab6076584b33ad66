"""Whether samples to soft symbols keeps up with a five-antenna radio.

scripts/python benchmarks/whole_chain.py [--packets N] [RECEIVER...]

5 antennas at 2.4 MS/s and 1.2 Mchip/s; 8 users; 1500-symbol packets almost back to back, under a
30 dB tone, with carrier offsets and a 50 ppm clock error. The receivers use coarse training.
The peer is the signal's own duration.
Each figure is the best of three runs. The command's includes starting Python and reading the file.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gnuradio import blocks, glrds, gr
from gnuradio.glrds.channel.bursts import BurstSource
from gnuradio.glrds.recordings import write_sigmf
from gnuradio.glrds.sync.slotted.events import PacketStart

ANTENNAS, SAMPLE_RATE, CHIP_RATE, SYMBOLS = 5, 2.4e6, 1.2e6, 1500
RUNS = 3


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def record(meta: Path, link: glrds.Link, packets: int, gap_symbols: int) -> None:
    scenario = glrds.Scenario(antennas=ANTENNAS, jammer_db=30, max_offset=0.01)
    source = BurstSource(scenario, link=link, gap_symbols=gap_symbols, clock_ppm=50)
    write_sigmf(meta, source.chunks(packets, SYMBOLS, lambda sent: None), SAMPLE_RATE, ANTENNAS)


def find(meta: Path, link: glrds.Link) -> int:
    finder = glrds.PacketFinder(link, ANTENNAS, SAMPLE_RATE)

    def starts(events: list) -> int:
        return sum(isinstance(event, PacketStart) for event in events)

    found = sum(starts(finder.feed(chunk)) for chunk in glrds.open_capture(meta).chunks(1 << 15))
    return found + starts(finder.flush())


def command(meta: Path, link_file: Path, receiver: str) -> int:
    words = ["decode", str(meta), "--link", str(link_file), "--receiver", receiver, "--json"]
    words += ["--set", "coarse_training=true"]
    printed = subprocess.check_output([sys.executable, "-m", "gnuradio.glrds", *words])
    report = json.loads(printed)
    return int(report["packets"] - report["incomplete_packets"])


def flowgraph(meta: Path, link: glrds.Link, receiver: str) -> int:
    top = gr.top_block()
    source = glrds.capture_source(meta, ANTENNAS)
    finder = glrds.packet_finder(link, ANTENNAS, SAMPLE_RATE)
    framer = glrds.snapshot_framer(link, ANTENNAS, tagged=True)
    sink = blocks.null_sink(link.users * gr.sizeof_gr_complex)
    for antenna in range(ANTENNAS):
        top.connect((source, antenna), (finder, antenna))
        top.connect((finder, antenna), (framer, antenna))
    block = getattr(glrds, f"{receiver}_receiver")(link, ANTENNAS, coarse_training=True)
    top.connect(framer, block, sink)
    top.run()
    return int(sink.nitems_read(0) // SYMBOLS)


def report(what: str, run: Callable[[], int], meta: Path, packets: int) -> None:
    duration = glrds.open_capture(meta).samples / SAMPLE_RATE
    cpu, wall = [], []
    for _ in range(RUNS):
        cpu_before, wall_before = cpu_seconds(), time.perf_counter()
        if (decoded := run()) != packets:
            sys.exit(f"{what} gave {decoded} packets of {packets}")
        cpu.append(cpu_seconds() - cpu_before)
        wall.append(time.perf_counter() - wall_before)
    print(f"{what:<28}{min(cpu) / duration:>12.2f}{duration / min(wall):>14.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("receivers", nargs="*", default=["glrds", "parametric", "rls"])
    parser.add_argument("--packets", type=int, default=250, help="each lasts 20 ms (default: 250)")
    args = parser.parse_args()
    link = glrds.Scenario().make_link().replace(chip_rate=CHIP_RATE, max_offset_hz=1000)
    with tempfile.TemporaryDirectory() as folder:
        busy, idle, link_file = (
            Path(folder, n) for n in ("a.sigmf-meta", "b.sigmf-meta", "l.toml")
        )
        link.save(link_file)
        record(busy, link, args.packets, 20)
        record(idle, link, 0, 30_000)
        print(f"{'':<28}{'cores used':>12}{'x real time':>14}")
        report("finder, jammer alone", partial(find, idle, link), idle, 0)
        report("finder, packets", partial(find, busy, link), busy, args.packets)
        for name in args.receivers:
            report(
                f"glrds decode, {name}", partial(command, busy, link_file, name), busy, args.packets
            )
            report(f"flowgraph, {name}", partial(flowgraph, busy, link, name), busy, args.packets)


if __name__ == "__main__":
    main()
