"""`glrds bench`: what rates this machine sustains, for a given link."""

import argparse
import json
import math
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .. import _kernels
from ..channel import Draw, Scenario, simulate
from ..channel.traffic import DEFAULT_CHIP_RATE
from ..errors import InputError
from ..experiments.chain_timing import slotted_rates, unslotted_rate
from ..experiments.timing import Job, class_job, cpu_microseconds, decode_job, write_packets
from ..limits import check_count
from ..link import Link
from ..link.checks import check_positive
from ..parallel import thread_count
from ..receivers import RECEIVERS, receiver_class
from ..sync.front_end.samples import rates
from .flags import hertz, setting

_USUAL_RECEIVERS = ("glrds", "parametric", "rls")
_LONGEST_PACKET = 20_000
_MOST_SAMPLES = 1 << 24
_USUAL_LOAD, _ON_SHARE = 8, 0.9  # Radios, and how much of the time each is on at the most.
_USUAL_SECONDS = 2
_ROUTES = ("numpy", "decode", "flowgraph")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--link", metavar="FILE", help="your link.toml (default: the reference link, long packets)")
    add("--antennas", type=int, default=3, metavar="COUNT", help="(default: 3)")
    add(
        "--receiver",
        action="append",
        metavar="NAME",
        help="several with commas, or 'all' (default: glrds, parametric, rls)",
    )
    add(
        "--set",
        action="append",
        default=[],
        type=setting,
        metavar="KEY=VALUE",
        help="a setting, for every receiver named",
    )
    add("--rate", type=hertz, metavar="HZ", help="samples per second (default: 2 for each chip)")
    add("--load", type=float, metavar="RADIOS", help="on the air, if unslotted (default: up to 8)")
    add(
        "--seconds",
        type=float,
        default=_USUAL_SECONDS,
        help="about how long to time each thing in a round (default: 2)",
    )
    add("--rounds", type=int, default=3, metavar="COUNT", help="the best counts (default: 3)")
    add("--json", action="store_true", help="print JSON instead of a table")


def run(arguments: argparse.Namespace) -> int:
    names = [n.strip() for each in arguments.receiver or _USUAL_RECEIVERS for n in each.split(",")]
    names = list(RECEIVERS) if "all" in names else [receiver_class(name).name for name in names]
    rounds = check_count("--rounds", arguments.rounds, 1000)
    if not 0 < arguments.seconds <= 60:
        raise InputError(f"--seconds must be above 0 and at most 60, not {arguments.seconds}")
    link = Link.load(arguments.link) if arguments.link else None
    settings = dict(arguments.set)
    scenario, link = _scenario(link, arguments.antennas)
    draw = simulate(scenario, link=link)
    on_air = link.replace(chip_rate=link.chip_rate or DEFAULT_CHIP_RATE)
    rate = 2 * (on_air.chip_rate or 0) if arguments.rate is None else arguments.rate
    rates(on_air, rate)
    effort = {"rounds": rounds, "length": arguments.seconds / _USUAL_SECONDS}
    load = None
    if link.access == "unslotted":
        load = (
            min(_USUAL_LOAD, _ON_SHARE * link.users) if arguments.load is None else arguments.load
        )
        check_positive("--load", load)
        chain = {"cancelling": unslotted_rate(on_air, scenario.antennas, rate, load, **effort)}
        names, times = [], {}
    elif arguments.load is not None:
        raise InputError("--load is for unslotted links")
    else:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            jobs = _jobs(draw, names, settings, arguments.seconds, folder)
            times = cpu_microseconds(jobs, rounds)
            chain = slotted_rates(scenario, on_air, rate, names, settings, folder=folder, **effort)
    report = _report(draw, names, times)
    report["whole_chain"] = {
        "sample_rate": rate,
        "threads": thread_count(),
        "load": load,
        "sustained_sample_rates": chain,
    }
    print(json.dumps(report, indent=2) if arguments.json else _table(report))
    return 0


def _scenario(link: Link | None, antennas: int) -> tuple[Scenario, Link]:
    """The reference channel for the link, whose packets are cut short if they are very long."""
    scenario = Scenario(antennas=antennas, packet_symbols=_LONGEST_PACKET)
    if link is None:
        return scenario, scenario.make_link()
    most = min(_LONGEST_PACKET, _MOST_SAMPLES // (link.chips * antennas))
    link = link.replace(
        packet_symbols=max(min(link.packet_symbols or most, most), len(link.training) + 1)
    )
    # Three paths need five chips.
    paths = scenario.path_powers_db[: (link.channel_chips + 1) // 2]
    return scenario.for_link(link, path_powers_db=paths), link


def _jobs(
    draw: Draw, names: list[str], settings: Mapping[str, Any], seconds: float, folder: Path
) -> dict[tuple[str, str], Job]:
    symbols = len(draw.sent)
    chips = draw.chips[: symbols * draw.link.chips]
    first = cpu_microseconds({name: class_job(draw, name, settings) for name in names}, 1)
    wanted = {name: math.ceil(seconds * 1e6 / (first[name] * symbols)) for name in names}
    packets = {
        name: max(1, min(count, _MOST_SAMPLES // chips.size)) for name, count in wanted.items()
    }
    jobs = {}
    for name, count in packets.items():
        (place := folder / str(count)).mkdir(exist_ok=True)
        jobs[name, "numpy"] = class_job(draw, name, settings, count)
        jobs[name, "decode"] = decode_job(draw, name, settings, write_packets(draw, count, place))
    if find_spec("gnuradio.gr") is None:
        return jobs

    from ..blocks import timed_flowgraphs as graphs

    def job(build: Any, count: int, *rest: Any, chips: Any = chips) -> Job:
        return Job(lambda: build(chips, count, *rest).run, count * symbols)

    for name, count in wanted.items():
        jobs[name, "flowgraph"] = job(graphs.receiver_chain, count, draw.link, name, settings)
    most = max(wanted.values())
    jobs["sources", "flowgraph"] = job(graphs.sources_alone, most)
    jobs["stock", "flowgraph"] = job(graphs.stock_equalizers, -(-most // 2), draw.link)
    jobs["stock source", "flowgraph"] = job(graphs.sources_alone, most, chips=chips.reshape(-1, 1))
    return jobs


def _report(draw: Draw, names: list[str], times: dict[tuple[str, str], float]) -> dict[str, Any]:
    link, stock = draw.link, None
    if ("stock", "flowgraph") in times:
        stock = max(times["stock", "flowgraph"] - times["stock source", "flowgraph"], 1e-3)
        for name in names:
            # Noise in the subtraction must not make a flowgraph look faster than its own kernel.
            net = times[name, "flowgraph"] - times["sources", "flowgraph"]
            times[name, "flowgraph"] = max(net, times[name, "numpy"])
    rows = {}
    for name in names:
        routes = {route: times[name, route] for route in _ROUTES if (name, route) in times}
        slowest = max(routes.values())
        rows[name] = {
            "microseconds_per_symbol": routes,
            "speed_over_stock": stock and stock / slowest,
            "chip_rate": link.chips / slowest * 1e6,
        }
    return {
        "format": 1,
        "instruction_set": _kernels.instruction_set(),
        "users": link.users,
        "antennas": draw.chips.shape[1],
        "chips": link.chips,
        "channel_chips": link.channel_chips,
        "packet_symbols": len(draw.sent),
        "link_chip_rate": link.chip_rate,
        "stock_microseconds_per_symbol": stock,
        "receivers": rows,
    }


def _table(report: dict[str, Any]) -> str:
    heading = (
        "{users} users, {antennas} antennas, {chips} chips, paths within {channel_chips}, "
        "{packet_symbols}-symbol packets; {instruction_set} code".format(**report)
    )
    receivers = _receiver_lines(report) if report["receivers"] else []
    return "\n".join([heading, *receivers, *_chain_lines(report["whole_chain"])])


def _chain_lines(chain: dict[str, Any]) -> list[str]:
    load = f", with {chain['load']:g} radios on the air" if chain["load"] else ""
    rate = chain["sample_rate"]
    return [
        "",
        f"The whole chain from {rate / 1e6:g} MS/s, on {chain['threads']} threads{load}:",
        *(
            f"{name:<11}sustains {most / 1e6:.3g} MS/s, which is {most / rate:.2g} times real time"
            for name, most in chain["sustained_sample_rates"].items()
        ),
    ]


def _receiver_lines(report: dict[str, Any]) -> list[str]:
    need, stock = report["link_chip_rate"], report["stock_microseconds_per_symbol"]
    lines = [
        "",
        f"{'':<11}{'CPU us per symbol':^30}{'speed over':>12}{'Mchip/s':>10}",
        f"{'receiver':<11}     NumPy    decode flowgraph  stock NLMS  per core",
    ]
    for name, row in report["receivers"].items():
        times = row["microseconds_per_symbol"]
        cells = "".join(
            f"{times[route]:>10.2f}" if route in times else f"{'-':>10}" for route in _ROUTES
        )
        ratio = f"{row['speed_over_stock']:.2f}" if stock else "-"
        verdict = "" if not need else "  keeps up" if row["chip_rate"] > need else "  too slow"
        lines.append(f"{name:<11}{cells}{ratio:>12}{row['chip_rate'] / 1e6:>10.2f}{verdict}")
    lines.append("")
    if stock:
        lines.append(
            f"One stock NLMS equalizer for each user takes {stock:.2f} us per symbol in all."
        )
    else:
        lines.append("GNU Radio is not installed, so no flowgraph was timed.")
    if need:
        lines.append(f"The link runs at {need / 1e6:g} Mchip/s.")
    lines.append("Speed and chip rate are those of the slowest route. They leave out the search.")
    return lines
