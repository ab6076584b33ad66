"""`decode`: check everything, stream the capture through a mode, and report."""

import io
import math
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..diagnosis import Examiner, line_up
from ..errors import InputError, holding_symptoms, unknown_name, warn
from ..link import Link
from ..outputs import PathLike, check_output, whole_file
from ..progress import Progress, progress
from ..receivers import Receiver, make_receiver, receiver_class
from ..recordings import Capture, open_capture
from ..sync.front_end.samples import UNKNOWN_CHIP_RATE
from .collector import Collector
from .modes import Aligned, FreeRunning, PacketSearch
from .plots import draw_packets, draw_page
from .report import Mode, describe_users, is_poor, plain
from .spool import HEADER_BYTES, Spool
from .unslotted import Unslotted

REPORT_FORMAT = 1

_CHUNK_VALUES = 1 << 17
_SAME_RATE = 1e-3


@dataclass(frozen=True, eq=False)
class Decoded:
    """soft: (packets, symbols, K) complex64, NaN where nothing was decoded; mapped from `out` if
    that was given. report: what `glrds decode --json` prints.
    """

    soft: np.ndarray | None
    report: dict[str, Any]


class _NothingFound(Exception):
    """Leaves an earlier output file as it was."""


def decode(
    capture: Capture | PathLike | Iterable[PathLike],
    link: Link | PathLike,
    *,
    receiver: str | type = "glrds",
    settings: Mapping[str, Any] | None = None,
    aligned: bool = False,
    false_alarm_rate: float | None = None,
    blank: bool = False,
    reference: PathLike | ArrayLike | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    keep_soft: bool = True,
    show_progress: bool = False,
) -> Decoded:
    """Decode a SigMF recording, or what `open_capture` returns. The options are the command's.

    Memory is bounded if `out` is given or `keep_soft` is false. If nothing is found, the report
    has 0 packets and no file is written.
    """
    link = link if isinstance(link, Link) else Link.load(link)
    capture = capture if isinstance(capture, Capture) else open_capture(capture)
    inputs: list[PathLike] = [*capture.files, *link.files]
    inputs += [reference] if isinstance(reference, str | os.PathLike) else []
    _check_outputs(out, plot, inputs)
    sent, is_unslotted = None, link.access == "unslotted" and not aligned
    if reference is not None:
        from .reference import Reference

        sent = Reference(reference, link, is_unslotted=is_unslotted)
    chip_rate, samples_per_chip = _rates(capture, link, aligned)
    capture = line_up(capture, link)
    examiner = Examiner(
        link, capture.antennas, capture.rate or chip_rate or UNKNOWN_CHIP_RATE, capture
    )
    blanker = None
    if blank:
        from ..sync.front_end.blanking import Blanker

        blanker = Blanker(capture.antennas, samples_per_chip)

    with ExitStack() as cleanup:
        cleanup.push(lambda kind, *_: kind is _NothingFound)
        symptoms = cleanup.enter_context(holding_symptoms())
        file: IO[bytes] | None = None
        if out is not None:
            file = cleanup.enter_context(
                open(cleanup.enter_context(whole_file(out, inputs)), "w+b")
            )
        elif keep_soft:
            file = io.BytesIO()
        elif sent:
            file = cleanup.enter_context(tempfile.TemporaryFile())
        spool = Spool(
            file,
            1 if is_unslotted else link.users,
            link.packet_symbols if aligned or link.training.size else None,
        )
        collector = Collector(link, spool, wants_plot=plot is not None and not is_unslotted)
        mode = _choose_mode(capture, link, receiver, settings, collector, aligned, false_alarm_rate)
        if isinstance(mode, PacketSearch):
            cleanup.callback(mode.close)
        with progress("decoding", capture.samples, show=show_progress) as bar:
            _stream(capture, mode, blanker, examiner, bar)
        spool.finish()

        users = describe_users(mode, collector, (chip_rate or math.nan) / link.chips)
        report: dict[str, Any] = {
            "format": REPORT_FORMAT,
            "mode": mode.name,
            "receiver": "cancelling" if isinstance(mode, Unslotted) else mode.receiver.name,
            "settings": {} if isinstance(mode, Unslotted) else dict(mode.receiver.settings),
            "antennas": capture.antennas,
            "sample_rate": capture.rate,
            "samples": capture.samples_read,
            "lost_samples": sum(capture.gaps.values()),
            "clipped_fraction": capture.clipped_fraction,
            "blanked_fraction": blanker.blanked_fraction if blanker else 0.0,
            "packets": collector.packets,
            "incomplete_packets": collector.incomplete,
            "symbols": spool.shape[1],
            "users": users,
        }
        if isinstance(mode, PacketSearch | Unslotted):
            report["packet_list"] = mode.packets
        clocks_ppm = [p["clock_ppm"] for p in mode.packets] if isinstance(mode, Unslotted) else []
        report["causes"] = examiner.causes(is_poor=is_poor(report), clocks_ppm=clocks_ppm)
        if report["causes"]:
            symptoms[:] = report["causes"]
            for packet in report.get("packet_list", []):
                packet["fault"] = packet["fault"] and report["causes"][0]
        if not collector.packets:
            raise _NothingFound
        if sent:
            report["total"] = sent.add_scores(report, spool)

    if plot is not None and isinstance(mode, Unslotted) and mode.packets:
        draw_packets(mode, link, plot, capture, chip_rate or math.nan, inputs)
    elif plot is not None and collector.page and not isinstance(mode, Unslotted):
        draw_page(collector.page, plot, mode, capture, chip_rate, inputs)
    soft = None
    if keep_soft and isinstance(file, io.BytesIO):
        soft = np.frombuffer(file.getbuffer()[HEADER_BYTES:], np.complex64).reshape(spool.shape)
    elif keep_soft and out is not None:
        soft = np.load(out, "r") if collector.packets else np.empty(spool.shape, np.complex64)
    return Decoded(soft, plain(report))


def _check_outputs(out: PathLike | None, plot: PathLike | None, inputs: list[PathLike]) -> None:
    if out is not None:
        check_output(out, inputs)
    if plot is not None:
        from ..insight.plot import check_page_path

        check_page_path(plot, inputs)
        if out is not None and os.path.realpath(out) == os.path.realpath(plot):
            raise InputError(f"--out and --plot both name {out}")


def _rates(capture: Capture, link: Link, aligned: bool) -> tuple[float | None, float]:
    """The chip rate, if anything gives it, and the samples per chip."""
    if capture.rate is None:
        if not aligned:
            raise InputError(f"the sample rate of {capture.label} is not known: give --rate")
        return link.chip_rate, 1
    chip_rate = link.chip_rate or capture.rate
    ratio = capture.rate / chip_rate
    rates = f"the sample rate ({capture.rate:.10g}) is {{}} the chip rate ({chip_rate:.10g})"
    if ratio < 1 - _SAME_RATE * aligned:
        raise InputError(rates.format("below"))
    if aligned and ratio > 1 + _SAME_RATE:
        raise InputError("--aligned needs one sample per chip, but " + rates.format("above"))
    return chip_rate, max(ratio, 1)


def _choose_mode(
    capture: Capture,
    link: Link,
    receiver: str | type,
    settings: Mapping[str, Any] | None,
    collector: Collector,
    aligned: bool,
    false_alarm_rate: float | None,
) -> Mode:
    if link.access == "unslotted" and not aligned:
        if receiver != "glrds" or settings or false_alarm_rate is not None:
            raise InputError(
                "an unslotted link has a receiver of its own, so --receiver, --set and "
                "--false-alarm-rate are for slotted links"
            )
        assert capture.rate is not None
        return Unslotted(link, capture.antennas, collector, capture.rate)
    kind = receiver_class(receiver)
    settings = dict(settings or {})
    for key in settings:
        if key not in kind.parameters:
            raise unknown_name(f"{kind.name} setting", key, kind.parameters)

    def make(for_link: Link) -> Receiver:
        return make_receiver(kind, for_link, capture.antennas, **settings)

    options = {} if false_alarm_rate is None else {"false_alarm_rate": false_alarm_rate}
    if aligned:
        if options:
            raise InputError("--false-alarm-rate has no use with --aligned, which does not search")
        return Aligned(link, make(link), collector, capture.gaps)
    assert capture.rate is not None
    if len(link.training):
        return PacketSearch(link, make(link), collector, capture.rate, **options)
    return FreeRunning(link, capture.antennas, make, collector, capture.rate, **options)


def _stream(capture: Capture, mode: Mode, blanker: Any, examiner: Examiner, bar: Progress) -> None:
    if capture.gaps:
        warn(
            f"{capture.label} says that {sum(capture.gaps.values())} samples were lost, "
            f"first before sample {min(capture.gaps)}"
        )
    # A search for packets starts afresh after a gap. The other modes must keep count of time.
    searching = isinstance(mode, PacketSearch | Unslotted)
    position = 0
    for chunk in capture.chunks(_CHUNK_VALUES // capture.antennas, fill_gaps=not searching):
        if isinstance(mode, PacketSearch | Unslotted) and position in capture.gaps:
            if blanker:
                mode.feed(blanker.flush())
            mode.mark_gap()
        position += len(chunk)
        bar.advance(len(chunk))
        examiner.watch(chunk)
        mode.feed(blanker.feed(chunk) if blanker else chunk)
    if blanker:
        mode.feed(blanker.flush())
    mode.flush()
