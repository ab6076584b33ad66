"""Users who share a clock and start their packets together: aligned, or in bursts."""

import argparse
import shlex
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...channel import Scenario, Source
from ...channel.bursts import BurstSource
from ...channel.source import block_symbols, symbols_or_packet
from ...channel.streams import Samples
from ...channel.traffic import DEFAULT_CHIP_RATE
from ...errors import InputError
from ...link import Link
from ...link.checks import MAX_SYMBOLS, check_positive, check_whole
from .folder import META, new_folder, write_symbols_header


def _scenario_and_link(
    arguments: argparse.Namespace, settings: dict[str, Any], link: Link | None
) -> tuple[Scenario, Link]:
    if link:
        scenario = Scenario().for_link(link, **settings)
    else:
        scenario = Scenario.from_dict(settings)
        link = scenario.make_link(arguments.seed)
    if arguments.symbols is not None and link.packet_symbols:
        raise InputError(
            "--symbols is for an endless packet; use --packets or --set packet_symbols"
        )
    chip_rate = arguments.chip_rate
    if chip_rate is None:
        chip_rate = link.chip_rate or DEFAULT_CHIP_RATE
    symbol_rate = check_positive("--chip-rate", chip_rate) / link.chips
    if arguments.offset_hz:
        offset = check_positive("--offset-hz", arguments.offset_hz)
        scenario = scenario.replace(max_offset=offset / symbol_rate)
    offsets = scenario.max_offset if scenario.offsets is None else scenario.offsets
    largest = np.abs(offsets).max() * symbol_rate
    if largest > (0.01 * symbol_rate if link.max_offset_hz is None else link.max_offset_hz):
        link = link.replace(max_offset_hz=float(np.ceil(largest)))
    return scenario, link.replace(chip_rate=chip_rate)


def _aligned(source: Source, symbols: int, on_sent: Callable[[Samples], Any]) -> Iterator[Samples]:
    step = 8 * block_symbols(source.link)
    for first in range(0, symbols, step):
        chips, sent = source.generate(min(step, symbols - first))
        on_sent(sent)
        yield chips
    tail = source.link.channel_chips - 1
    yield source.generate(-(-tail // source.link.chips))[0][:tail]


def run(arguments: argparse.Namespace, settings: dict[str, Any], link: Link | None) -> None:
    scenario, link = _scenario_and_link(arguments, settings, link)
    radio_flags = (arguments.rate, arguments.gap, arguments.clock_ppm, arguments.offset_hz)
    bursts = arguments.bursts or any(flag is not None for flag in radio_flags)
    symbols = symbols_or_packet(arguments.symbols, link)
    usual = 3 if bursts and link.packet_symbols else 1
    packets = usual if arguments.packets is None else arguments.packets
    check_whole("--packets", packets, MAX_SYMBOLS if link.packet_symbols else 1, 0 if bursts else 1)

    assert link.chip_rate
    rate, gap = link.chip_rate, 0.0
    source: Source | BurstSource
    if bursts:
        rate = 2 * link.chip_rate if arguments.rate is None else arguments.rate
        gap = 100 if arguments.gap is None else arguments.gap
        if rate < link.chip_rate:
            raise InputError(f"--rate {rate:g} is below the chip rate, {link.chip_rate:g}")
        source = BurstSource(
            scenario,
            arguments.seed,
            link=link,
            samples_per_chip=rate / link.chip_rate,
            gap_symbols=gap,
            clock_ppm=arguments.clock_ppm or 0,
        )
    else:
        source = Source(scenario, arguments.seed, link=link)

    samples = (packets * symbols + (packets + 1) * 1.5 * gap) * link.chips * rate / link.chip_rate
    size_bytes = 8 * (samples * scenario.antennas + packets * symbols * link.users)
    with new_folder(arguments, "", scenario, link.files, size_bytes) as folder:
        folder.write_link(link)
        with folder.scratch("reference.npy").open("wb") as reference:
            shape = (packets, symbols, link.users)[0 if bursts or packets > 1 else 1 :]
            write_symbols_header(reference, shape)
            if isinstance(source, BurstSource):
                chunks = source.chunks(packets, symbols, lambda sent: sent.tofile(reference))
            else:
                chunks = _aligned(source, packets * symbols, lambda sent: sent.tofile(reference))
            folder.write_capture(chunks, rate, scenario.antennas, samples)

    out = arguments.out
    words = ["glrds", "decode", out / META, "--link", out / "link.toml"]
    words += ["--reference", out / "reference.npy", *([] if bursts else ["--aligned"])]
    print(
        f"Wrote {packets} x {symbols} symbols of {link.users} users to {out}, "
        f"at {scenario.antennas} antennas and {rate / 1e6:g} MS/s. Decode it with:\n"
        f"  {shlex.join(map(str, words))}"
    )
