"""`glrds link`: write a sound link from a few flags, and say what any link can carry."""

import argparse
import json
import math
import os
from typing import Any

from ..errors import InputError, warn
from ..link import Link
from ..link.checks import check_positive, check_whole
from ..transmit.planning import best_seed, link_facts, with_payload
from .flags import hertz

# Each flag of a new link: its type, default, the word for its value, and its help.
_DESIGN: dict[str, tuple[Any, Any, str, str]] = {
    "users": (int, 8, "K", "how many radios may send"),
    "access": (str, "unslotted", "WORD", "unslotted for separate radios, or slotted"),
    "chip_rate": (hertz, 1.2e6, "HZ", "chips per second"),
    "chips": (int, 16, "N", "chips in a symbol; more are slower and bear more interference"),
    "codes": (str, "random", "FAMILY", "random, gold, kasami or walsh"),
    "modulation": (str, "qpsk", "WORD", "qpsk or bpsk"),
    "payload_bytes": (int, 100, "N", "what one packet holds"),
    "channel_chips": (int, 10, "L", "the longest spread of the paths"),
    "max_offset_hz": (hertz, 5000, "HZ", "the largest carrier error"),
    "ppm": (float, None, "PPM", "or each radio's crystal error, with --freq"),
    "seed": (int, None, "N", "of the codes and training; links that share a band need their own"),
}
_USUAL_CARRIER_HZ = 915e6
_PILOT_EVERY = 10
_FEWEST_TRAINING_BITS = 128
_SLOTTED_TRAINING_PER_USER = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a link to describe")
    add("--out", metavar="FILE", help="write a new link here")
    add("--force", action="store_true", help="even over a different one")
    add("--freq", type=hertz, metavar="HZ", help="the carrier, for errors in ppm (default: 915M)")
    add("--rate", type=hertz, metavar="HZ", help="the sample rate, for a link with no chip_rate")
    add("--json", action="store_true", help="print JSON instead of a table")
    add = parser.add_argument_group("a new link").add_argument
    for name, (kind, default, word, text) in _DESIGN.items():
        shown = f"{default:.10g}" if isinstance(default, float) else default
        text += f" (default: {shown})" * (default is not None)
        add(f"--{name.replace('_', '-')}", type=kind, metavar=word, help=text)


def run(arguments: argparse.Namespace) -> int:
    given = {name: value for name in _DESIGN if (value := getattr(arguments, name)) is not None}
    if arguments.file is not None and (given or arguments.out):
        raise InputError(f"to write a new link, give --out {arguments.file} in place of the FILE")
    for name in ("freq", "rate"):
        if getattr(arguments, name) is not None:
            check_positive(f"--{name}", getattr(arguments, name))
    link = _design(given, arguments.freq) if arguments.file is None else Link.load(arguments.file)
    if arguments.rate and link.chip_rate:
        raise InputError("--rate is for a link with no chip rate; a new one takes --chip-rate")
    if arguments.out is not None:
        _write(link, arguments.out, arguments.force)
    facts = link_facts(link, link.chip_rate or arguments.rate)
    if arguments.json:
        print(json.dumps({"format": 1, **facts}, indent=2))
        return 0
    for heading, text in _rows(link, facts, arguments.freq or _USUAL_CARRIER_HZ).items():
        print(f"{heading:<14} {text}")
    if arguments.file is None:
        print(f"wrote {arguments.out}" if arguments.out else "to write it, add --out link.toml")
    return 0


def _design(given: dict[str, Any], carrier_hz: float | None) -> Link:
    flags = argparse.Namespace(**{name: row[1] for name, row in _DESIGN.items()} | given)
    if flags.ppm is not None:
        if carrier_hz is None or "max_offset_hz" in given:
            raise InputError("--ppm needs --freq, and takes the place of --max-offset-hz")
        flags.max_offset_hz = math.ceil(2 * check_positive("--ppm", flags.ppm) * carrier_hz / 1e6)
    codes = {"family": flags.codes.lower(), "users": flags.users, "chips": flags.chips}
    if codes["family"] == "walsh" and flags.access.lower() == "unslotted":
        raise InputError("Walsh codes suit only users who start together: give --access slotted")
    link = Link(
        flags.modulation,
        codes,
        flags.channel_chips,
        chip_rate=flags.chip_rate,
        max_offset_hz=flags.max_offset_hz,
    )
    if codes["family"] == "random":
        codes["seed"] = best_seed(link.users, link.chips) if flags.seed is None else flags.seed
    length = _FEWEST_TRAINING_BITS // link.bits_per_symbol
    if flags.access.lower() == "slotted":
        length = max(length, _SLOTTED_TRAINING_PER_USER * link.users)
    link = link.replace(
        codes=codes,
        training={"length": length, "seed": flags.seed or 0},
        packet_symbols=length + 1,
        pilot_every=_PILOT_EVERY,
        access=flags.access,
    )
    link = with_payload(link, check_whole("--payload-bytes", flags.payload_bytes, 1 << 16))
    _check_receivable(link)
    return link


def _check_receivable(link: Link) -> None:
    """The receiver knows its own limits, such as the widest search."""
    assert link.chip_rate
    if link.access == "unslotted":
        from ..sync.unslotted import UnslottedReceiver

        UnslottedReceiver(link, 1, 2 * link.chip_rate)
    else:
        from ..sync.slotted.packet_finder import PacketFinder

        PacketFinder(link, 1, 2 * link.chip_rate)
        if link.users > link.chips:
            antennas = math.ceil(link.users / link.chips)
            warn(f"{link.users} users of {link.chips} chips need at least {antennas} antennas")


def _write(link: Link, path: str, force: bool) -> None:
    if os.path.isfile(path) and not force:
        try:
            is_same = Link.load(path) == link
        except InputError:
            is_same = False
        if is_same:
            return
        raise InputError(f"{path} exists, and its captures need it; --force replaces it")
    link.save(path)


def _rows(link: Link, facts: dict[str, Any], carrier_hz: float) -> dict[str, str]:
    access = link.access if len(link.training) else "free-running"
    rows = {
        "users": f"{link.users}, {access}, {link.modulation.upper()}, {link.chips} chips a symbol",
        "packet": f"{link.packet_symbols or 'endless'}{' symbols' * bool(link.packet_symbols)}, "
        f"{len(link.training)} of training",
        "payload": f"{facts['payload_bytes']} bytes a packet",
    }
    if not facts["payload_bytes"]:
        rows["payload"] = "none: the packets are endless, or too short or long for one"
    if not facts["chip_rate"]:
        return rows | {"rates": "unknown: the link has no chip_rate, so give --rate"}
    if facts["packet_s"]:
        rows["packet"] += f", {_scaled(facts['packet_s'], 's')}"
    rate = f"{_scaled(facts['bit_rate'], 'bit/s')} on the air"
    if facts["payload_bit_rate"]:
        rate = f"{_scaled(facts['payload_bit_rate'], 'bit/s')} of payload, {rate}"
    offset = facts["max_offset_hz"]
    return rows | {
        "data rate": f"{rate}, for each user",
        "bandwidth": f"{_scaled(facts['bandwidth_hz'], 'Hz')}, "
        f"at {_scaled(facts['chip_rate'], 'chip/s')}",
        "carrier error": f"up to {_scaled(offset, 'Hz')}: {1e6 * offset / carrier_hz:.3g} ppm at "
        f"{_scaled(carrier_hz, 'Hz')}, for both ends together",
        "delay spread": f"up to {_scaled(facts['delay_spread_s'], 's')}",
    }


def _scaled(value: float, unit: str) -> str:
    power = min(3, max(-3, math.floor(math.log10(value) / 3))) if value else 0
    return f"{value / 1000**power:.4g} {'num kMG'[power + 3].strip()}{unit}"
