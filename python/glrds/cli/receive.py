"""`glrds receive`: a capture or a radio in, files and payloads out."""

import argparse
import os
import sys
from pathlib import Path
from typing import IO

from ..diagnosis import Examiner, line_up
from ..errors import InputError, holding_symptoms, warn
from ..link import Link
from ..link.checks import check_positive
from ..outputs import PathLike, check_output
from ..payload import PayloadCodec
from ..receiving.results import Inbox, PayloadLog, counted
from ..receiving.run import PacketReceiver, Reception
from ..receiving.slotted import slotted_receiver
from ..receiving.sources import CaptureSource, RadioSource
from ..sync.front_end.blanking import Blanker
from ..sync.front_end.samples import rates
from ..sync.packet import Packet
from ..transmit.folder import make_folder
from .flags import add_sample_flags, capture_from, setting
from .radio_flags import add_radio_flags, check_radio_flags, refuse_flags, wanted_rate

Source = CaptureSource | RadioSource

_POOR_SHARE = 0.2  # Of the packets found. If so many fail, the usual mistakes are looked for.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("captures", nargs="*", metavar="CAPTURE", help="as for 'glrds decode'; - is standard input")
    add("--link", required=True, metavar="FILE", help="the link description, link.toml")
    add(
        "--receiver",
        metavar="NAME",
        help="for a slotted link (default: parametric; glrds under long codes)",
    )
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="one of its settings")
    add("--false-alarm-rate", type=float, metavar="RATE", help="false packets per second")
    add("--blank", action="store_true", help="blank pulses and sweeps first")

    add = parser.add_argument_group("results").add_argument
    add("--out", metavar="FOLDER", help="save the files here, never over one that exists")
    add("--payloads", metavar="FILE", help="a JSON line for each payload; - is standard output")
    add("--plot", metavar="FILE", help="draw the packets over time, as .png, .pdf or .svg")
    add("--quiet", action="store_true", help="print no line for each packet")
    add_sample_flags(parser)
    add_radio_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.captures) == (arguments.device is not None):
        raise InputError("give either a CAPTURE or --device ARGS")
    link = Link.load(arguments.link)
    if not (link.packet_symbols and len(link.training)):
        raise InputError(
            f"{arguments.link} carries no payloads, which need training and packet_symbols; "
            "'glrds decode' gives its symbols"
        )
    PayloadCodec(link)  # It refuses packets that are too short, before a radio is opened.
    check_radio_flags(arguments, link)
    source = _radio(arguments, link) if not arguments.captures else _capture(arguments, link)
    inputs: list[PathLike] = [*source.files, *link.files]
    _check_outputs(arguments, inputs)
    receiver = _receiver(arguments, link, source)
    per_chip = rates(link, source.rate)[1]
    inbox = _inbox(arguments.out, link)
    screen = sys.stderr if arguments.payloads == "-" else sys.stdout
    packets: list[Packet] | None = [] if arguments.plot else None
    if arguments.device is not None:
        print(f"listening at {source.rate:.10g} samples/s; Ctrl-C ends it", file=sys.stderr)

    examiner = Examiner(link, source.antennas, source.rate, source.capture)
    reception = Reception(
        source,
        receiver,
        examiner=examiner,
        blanker=Blanker(source.antennas, per_chip) if arguments.blank else None,
        inbox=inbox,
        log=PayloadLog(arguments.payloads) if arguments.payloads else None,
        screen=screen,
        quiet=arguments.quiet,
        packets=packets,
    )
    with holding_symptoms() as symptoms:
        reception.run()
        tally = reception.tally
        causes = examiner.causes(
            is_poor=tally.failed >= _POOR_SHARE * tally.found,
            clocks_ppm=reception.clocks_ppm if link.access == "unslotted" else (),
        )
        # Users who have nothing to send are silent, and that is no fault.
        symptoms[:] = [each for each in symptoms if not causes and "was not heard" not in each]
    _summarise(reception, source, inbox, screen, causes)
    if packets:
        _draw(packets, link, source, reception.samples, arguments.plot, inputs)
    if inbox and inbox.whole and not (arguments.out or arguments.payloads):
        warn("nothing was saved; give --out FOLDER")
    if reception.was_interrupted:
        raise KeyboardInterrupt
    return 0 if reception.tally.delivered else 1


def _capture(arguments: argparse.Namespace, link: Link) -> Source:
    return CaptureSource(line_up(capture_from(arguments), link))


def _radio(arguments: argparse.Namespace, link: Link) -> Source:
    from ..blocks.radios import radio_source

    refuse_flags(arguments, ["format", "skip", "parts"], "has no use with --device")
    refuse_flags(arguments, ["antennas"], "picks from a capture; a radio takes --channels COUNT")
    antennas = 1 if arguments.channels is None else arguments.channels
    rate, seconds = wanted_rate(arguments, link), arguments.duration
    rates(link, rate)
    if seconds is not None:
        check_positive("--duration", seconds)
    radio = radio_source(
        arguments.device,
        antennas,
        rate,
        arguments.freq - arguments.intermediate_hz,
        gain=arguments.gain,
        port=arguments.port,
    )
    return RadioSource(
        radio,
        antennas,
        label=arguments.device,
        carrier_hz=arguments.freq,
        invert=arguments.invert,
        samples=seconds and max(1, round(seconds * radio.sample_rate)),
    )


def _check_outputs(arguments: argparse.Namespace, inputs: list[PathLike]) -> None:
    payloads, plot = arguments.payloads, arguments.plot
    if "" in (payloads, plot, arguments.out) or arguments.out == "-":
        raise InputError("--out needs a folder's name, and --payloads and --plot a file's")
    if arguments.out:
        make_folder(arguments.out)  # First, since the other outputs may lie in it.
    if payloads not in (None, "-") and not (
        Path(payloads).is_fifo() or Path(payloads).is_char_device()
    ):
        check_output(payloads, inputs)
    if plot:
        from ..insight.plot import check_page_path

        check_page_path(plot, inputs)
        if payloads and os.path.realpath(payloads) == os.path.realpath(plot):
            raise InputError(f"--payloads and --plot both name {plot}")


def _receiver(arguments: argparse.Namespace, link: Link, source: Source) -> PacketReceiver:
    rate = arguments.false_alarm_rate
    options = {} if rate is None else {"false_alarm_rate": rate}
    if link.access == "unslotted":
        from ..sync.unslotted import UnslottedReceiver

        refuse_flags(arguments, ["receiver", "set", "false_alarm_rate"], "is for slotted links")
        return UnslottedReceiver(link, source.antennas, source.rate)
    return slotted_receiver(
        link,
        source.antennas,
        source.rate,
        receiver=arguments.receiver or ("glrds" if link.code_symbols > 1 else "parametric"),
        settings=dict(map(setting, arguments.set)),
        **options,
    )


def _inbox(folder: str | None, link: Link) -> Inbox | None:
    try:
        return Inbox(link, Path(folder) if folder else None)
    except InputError:
        if folder:
            raise
        return None  # The packets are too short for files, and nobody asked for any.


def _draw(
    packets: list[Packet],
    link: Link,
    source: Source,
    samples: int,
    path: str,
    inputs: list[PathLike],
) -> None:
    from ..insight.packets import DELIVERED, FAILED, Mark, save_packets

    marks = [
        Mark(p.user, p.sample / source.rate, DELIVERED if p.frame else FAILED) for p in packets
    ]
    packet_s = (link.packet_symbols or 0) * link.chips / rates(link, source.rate)[0]
    title, seconds = f"Packets in {Path(source.label).name}", samples / source.rate
    save_packets(path, marks, link.users, packet_s, seconds=seconds, title=title, inputs=inputs)


def _summarise(
    reception: Reception, source: Source, inbox: Inbox | None, screen: IO[str], causes: list[str]
) -> None:
    tally = reception.tally
    heard = f"{reception.samples / source.rate:.3g} s on {counted(source.antennas, 'antenna')}"
    if tally.found:
        files = f", {counted(inbox.whole, 'whole file')}" if inbox and inbox.whole else ""
        outcome = f"{counted(tally.delivered, 'payload')} delivered, {tally.failed} failed{files}"
        print(f"\n{tally.table()}\n{heard}: {outcome}", file=screen, flush=True)
    for cause in causes:
        warn(cause)
    if inbox and inbox.incomplete and not causes:
        warn(
            f"{counted(inbox.incomplete, 'file')} came only in part; 'send --repeats' mends losses"
        )
    if not tally.found:
        hint = "" if causes else "; check that the link is the sender's, and the tuning"
        print(f"glrds: no packet found in {heard}{hint}", file=sys.stderr)
    elif tally.failed == tally.found and not causes:
        hint = "they are too weak, or hold other data, which 'glrds decode' gives"
        print(f"glrds: no packet has a right CRC; {hint}", file=sys.stderr)
