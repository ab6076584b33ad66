"""`glrds send`: files in, one user's packets out, as a capture or through a radio."""

import argparse
import sys
from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

from ..errors import InputError, warn
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_whole
from ..progress import progress
from ..receiving.results import counted
from ..recordings import capture_writer
from ..sync.front_end.samples import rates
from ..transmit.files import MAX_REPEATS, piece_bytes, read_files, split_file
from ..transmit.modulator import Samples
from ..transmit.sender import bursts
from .flags import hertz
from .radio_flags import add_radio_flags, check_radio_flags, refuse_flags, wanted_rate

_GAP_SHARE = 0.1  # Of a packet.
_LEAD_SYMBOLS = 50
# Drivers drop what they still hold when a stream closes: on a HackRF, up to 2 million samples.
_RADIO_TAIL_SAMPLES, _RADIO_TAIL_SECONDS = 1 << 21, 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="each arrives under its name, without its folder")
    add("--link", required=True, metavar="FILE", help="the link description, link.toml")
    add("--user", type=int, metavar="K", help="whose code to use, from 0; each radio needs its own")
    add("--rate", type=hertz, metavar="HZ", help="samples per second (default: 2 for each chip)")
    add("--out", metavar="CAPTURE", help="NAME.sigmf-meta, a raw file, or - for standard output")
    add("--format", metavar="TYPE", help="of the samples written: cf32 (default), ci16, ci8, cu8")
    add(
        "--repeats",
        type=int,
        default=1,
        metavar="N",
        help="send everything N times, to mend losses",
    )
    add(
        "--gap-symbols",
        type=int,
        metavar="N",
        help="silence between packets, or its mean if unslotted (default: a tenth of a packet)",
    )
    add_radio_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if (arguments.out is None) == (arguments.device is None):
        raise InputError("give either --out CAPTURE or --device ARGS")
    link = Link.load(arguments.link)
    check_radio_flags(arguments, link)
    if arguments.user is None and link.users > 1:
        raise InputError(f"give --user, from 0 to {link.users - 1}; each radio needs its own")
    user = check_whole("--user", arguments.user or 0, link.users - 1, 0)
    size = piece_bytes(link)
    if not len(link.training):
        raise InputError(f"{arguments.link} has no training, by which a receiver finds packets")
    files = [file for pattern in arguments.files for file in read_files(pattern)]
    payloads = [part for path, data in files for part in split_file(data, size, path.name)]
    repeats = check_whole("--repeats", arguments.repeats, MAX_REPEATS)
    gap = arguments.gap_symbols
    gap = round(_GAP_SHARE * (link.packet_symbols or 0)) if gap is None else gap
    check_whole("--gap-symbols", gap, MAX_SYMBOLS, 0)
    rate, packets = wanted_rate(arguments, link), repeats * len(payloads)
    rates(link, rate)
    if arguments.device is not None:
        from ..blocks.radio_streams import transmit
        from ..blocks.radios import radio_sink

        refuse_flags(arguments, ["format"], "has no use with --device")
        tuning = {"gain": arguments.gain, "port": arguments.port}
        sink = radio_sink(arguments.device, rate, arguments.freq, bursts=True, **tuning)
        rate = sink.sample_rate

    per_chip = _samples_per_chip(link, rate)
    source = bursts(link, user, chain.from_iterable(repeat(payloads, repeats)), per_chip, gap)
    lengths = []

    def shown() -> Iterator[Samples]:
        with progress("sending", packets, "packets") as bar:
            for burst in source:
                lengths.append(len(burst))
                yield burst
                bar.advance()

    if arguments.device is not None:
        tail = np.zeros(min(_RADIO_TAIL_SAMPLES, round(_RADIO_TAIL_SECONDS * rate)), np.complex64)
        transmit(chain(shown(), [tail]), sink)
    else:
        inputs = [*(path for path, _ in files), *link.files]
        silence = np.zeros(round(_LEAD_SYMBOLS * link.chips * per_chip), np.complex64)
        with capture_writer(
            arguments.out, rate, datatype=arguments.format, inputs=inputs
        ) as writer:
            for burst in chain([silence], shown(), [silence]):
                writer.write(burst)
    print(
        f"user {user} sent {counted(len(files), 'file')} of "
        f"{counted(sum(len(data) for _, data in files), 'byte')} in {counted(packets, 'packet')}: "
        f"{sum(lengths) / rate:.3g} s at {rate:.10g} samples/s",
        file=sys.stderr,
    )
    return 0


def _samples_per_chip(link: Link, rate: float) -> float:
    per_chip = rates(link, rate)[1]
    if link.pulse == "rrc" and 1 < per_chip < 1 + link.rolloff:
        least = rate / per_chip * (1 + link.rolloff)
        warn(f"{rate:.10g} samples/s cuts into the signal's band; use {least:.10g} or more")
    return per_chip
