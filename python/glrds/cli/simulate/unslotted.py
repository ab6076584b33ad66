"""Separate radios, each of which sends when it likes."""

import argparse
import json
import math
import shlex
from collections.abc import Iterator
from typing import IO, Any

from ...channel import Traffic, TrafficSource
from ...channel.streams import Samples
from ...channel.traffic import DEFAULT_CHIP_RATE
from ...errors import InputError
from ...link import Link
from ...link.checks import MAX_SYMBOLS, check_positive, check_real
from .folder import META, new_folder, write_symbols_header

_FIELD_BY_FLAG = {
    "packets": "packets",
    "load": "load",
    "seconds": "seconds",
    "clock_ppm": "clock_ppm",
    "offset_hz": "max_offset_hz",
}


def with_flags(settings: dict[str, Any], arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of `Traffic` that --set and the flags give."""
    given = {field: getattr(arguments, flag) for flag, field in _FIELD_BY_FLAG.items()}
    return settings | {field: value for field, value in given.items() if value is not None}


def _make_source(
    arguments: argparse.Namespace, settings: dict[str, Any], link: Link | None
) -> TrafficSource:
    if arguments.symbols is not None:
        raise InputError("--symbols is for an endless packet; use --set packet_symbols")
    settings = with_flags(settings, arguments)
    traffic = Traffic().for_link(link, **settings) if link else Traffic.from_dict(settings)
    if arguments.gap is not None:
        assert traffic.packet_symbols
        gap = check_real("--gap", arguments.gap, 0, MAX_SYMBOLS)
        traffic = traffic.replace(silence=gap / traffic.packet_symbols)
    link = link or traffic.make_link(arguments.seed)
    chip_rate = link.chip_rate or DEFAULT_CHIP_RATE
    if arguments.chip_rate is not None:
        chip_rate = check_positive("--chip-rate", arguments.chip_rate)
    link = traffic.with_wide_enough_search(link.replace(access="unslotted", chip_rate=chip_rate))
    return TrafficSource(traffic, arguments.seed, link=link, rate=arguments.rate)


def _logged(source: TrafficSource, payloads: IO[str], reference: IO[bytes]) -> Iterator[Samples]:
    """The samples. Meanwhile, each packet that starts is written to both files."""
    packets, shape = 0, (source.link.packet_symbols or 0, 1)
    write_symbols_header(reference, (packets, *shape))
    for chunk in source.chunks():
        for packet in source.take_sent():
            content = {} if packet.payload is None else {"hex": packet.payload.hex()}
            print(json.dumps(packet.metadata | content), file=payloads)
            reference.write(packet.symbols.tobytes())
            packets += 1
        yield chunk
    reference.seek(0)
    write_symbols_header(reference, (packets, *shape))


def run(arguments: argparse.Namespace, settings: dict[str, Any], link: Link | None) -> None:
    source = _make_source(arguments, settings, link)
    traffic, link, samples = source.traffic, source.link, source.expected_samples
    if math.isinf(samples):
        raise InputError("traffic with a load never ends, so give --seconds or --packets")
    symbol_times = samples / source.rate * source.radios.chip_rate / link.chips
    size_bytes = 8 * (samples * traffic.antennas + symbol_times * source.mean_load)
    with new_folder(arguments, "--unslotted", traffic, link.files, size_bytes) as folder:
        folder.write_link(link)
        with (
            folder.scratch("payloads.jsonl").open("w", encoding="utf-8") as payloads,
            folder.scratch("reference.npy").open("wb") as reference,
        ):
            chunks = _logged(source, payloads, reference)
            folder.write_capture(chunks, source.rate, traffic.antennas, samples)

    out = arguments.out
    words = ["glrds", "receive" if traffic.payloads else "decode", out / META]
    words += ["--link", out / "link.toml"]
    if traffic.payloads:
        words += ["--payloads", out / "received.jsonl"]
    print(
        f"Wrote {source.packets_started} packets of {link.users} radios to {out}: "
        f"{source.position / source.rate:.3g} s at {traffic.antennas} antennas and "
        f"{source.rate / 1e6:g} MS/s.\n{out / 'payloads.jsonl'} lists them. Receive them with:\n"
        f"  {shlex.join(map(str, words))}"
    )
