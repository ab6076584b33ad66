"""`glrds decode`: a recording in, soft symbols and a table out."""

import argparse
import json
import sys
from typing import Any

from ..decoding import decode
from ..link import Link
from ..receiving.results import counted
from .flags import add_sample_flags, capture_from, setting

_NOTHING_FOUND = {
    "aligned": "no packet found: the capture is shorter than one snapshot",
    "packets": "no packet found; check the link, its max_offset_hz, and the sample rate",
    "unslotted": "no packet found; check the link, its max_offset_hz, and the sample rate",
    "free-running": "no user found; check the link, its max_offset_hz, and the sample rate",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "captures",
        nargs="+",
        metavar="CAPTURE",
        help="recordings in antenna order, or - for a pipe",
    )
    add("--link", required=True, metavar="FILE", help="the link description, link.toml")
    add(
        "--receiver", default="glrds", metavar="NAME", help="see 'glrds receivers' (default: glrds)"
    )
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a receiver setting")
    add("--aligned", action="store_true", help="one sample per chip, packets back to back")
    add(
        "--false-alarm-rate",
        type=float,
        metavar="RATE",
        help="false packets per second; or, without training, the chance of finding an absent code",
    )
    add("--blank", action="store_true", help="blank pulses and sweeps first")

    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FILE", help="write soft outputs as .npy: packets x symbols x users")
    add("--reference", metavar="FILE", help="the sent symbols; adds BER and MSE")
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--plot", metavar="FILE", help="draw what the receiver sees, as .png, .pdf or .svg")
    add_sample_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = dict(map(setting, arguments.set))
    link = Link.load(arguments.link)
    capture = capture_from(arguments)
    report = decode(
        capture,
        link,
        receiver=arguments.receiver,
        settings=settings,
        aligned=arguments.aligned,
        false_alarm_rate=arguments.false_alarm_rate,
        blank=arguments.blank,
        reference=arguments.reference,
        out=arguments.out,
        plot=arguments.plot,
        keep_soft=False,
        show_progress=True,
    ).report
    if arguments.json:
        print(json.dumps(report, indent=2))
    elif report["packets"]:
        print(_summary(report), *_table(report), sep="\n")
    if report["packets"]:
        return 0
    needs_mixing = capture.is_real and not (arguments.intermediate_hz or arguments.aligned)
    hint = "; real samples need --intermediate-hz" if needs_mixing else ""
    said = _NOTHING_FOUND[report["mode"]] + hint
    print(f"glrds: {said.partition(';')[0] if report['causes'] else said}", file=sys.stderr)
    return 1


def _summary(report: dict[str, Any]) -> str:
    parts = [
        f"{counted(report['packets'], 'packet')} of {counted(report['symbols'], 'symbol')}",
        counted(report["antennas"], "antenna"),
        f"receiver {report['receiver']}",
    ]
    if report["incomplete_packets"]:
        parts[0] += f" ({report['incomplete_packets']} incomplete)"
    if report["blanked_fraction"]:
        parts.append(f"{report['blanked_fraction']:.1%} blanked")
    return ", ".join(parts)


def _table(report: dict[str, Any]) -> list[str]:
    entries = [*report["users"], *([report["total"]] if "total" in report else [])]
    rows = [_cells(entry) for entry in entries]
    headings = {heading: heading for heading in rows[0]}
    widths = {key: max(len(row.get(key, "")) for row in [headings, *rows]) for key in headings}
    found = [True, *(entry.get("found", True) for entry in entries)]
    return [
        "  ".join(row.get(key, "").rjust(width) for key, width in widths.items())
        + ("" if is_found else "  not found")
        for row, is_found in zip([headings, *rows], found)
    ]


def _cells(entry: dict[str, Any]) -> dict[str, str]:
    def number(key: str, decimals: int, scale: float = 1) -> str:
        if entry[key] is None:
            return "-"
        return f"{round(entry[key] * scale, decimals) + 0.0:.{decimals}f}"  # Never "-0.0".

    cells = {"user": str(entry.get("user", "all"))}
    if "user" in entry:
        cells |= {"SINR dB": number("sinr_db", 1), "offset Hz": number("offset_hz", 1)}
    if "packets" in entry:
        cells["packets"] = str(entry["packets"])
    if "code_start_s" in entry:
        cells["code start ms"] = number("code_start_s", 5, 1e3)
    if "bits" in entry:
        from ..measure.score import format_ber

        cells |= {
            "errors": str(entry["errors"]),
            "bits": str(entry["bits"]),
            "BER": format_ber(entry["errors"], entry["bits"]),
            "MSE dB": number("mse_db", 1),
        }
    return cells
