"""`open_capture`: from file names and options to the antennas and the stretch of time to read."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from ..errors import InputError, warn
from ..limits import MAX_ANTENNAS, check_count
from ..link.checks import check_positive, check_real
from ..outputs import PathLike
from .capture import Capture
from .dataset import ENDLESS, Dataset
from .derived import joined, rearranged
from .formats import Stated, describes_itself, read_file, read_pieces, read_pipe
from .pipes import Pipe, is_pipe
from .sample_types import SampleType
from .sigmf import check_rate
from .timeline import Span, check_same_tuning, end_index, shared_spans, window


def open_capture(
    paths: PathLike | Iterable[PathLike],
    *,
    format: str | None = None,
    rate: float | None = None,
    channels: int | None = None,
    intermediate_hz: float = 0,
    invert: bool = False,
    skip: float = 0,
    duration: float | None = None,
    select: Iterable[int] | None = None,
    parts: bool = False,
) -> Capture:
    """Open SigMF, WAV, File Meta Sink, .npy, .mat or raw files. Their channels are antennas.

    A named pipe, or "-" for standard input, may hold raw samples or WAV.

    format, rate, channels: a raw file's sample type (such as "cf32", "ci16", "ci8", "cu8" or
        "ri2"), samples per second, and interleaved channels. `rate` also overrides a file's own.
    intermediate_hz: where the signal lies in the stored samples; it is mixed down to 0.
    invert: mirror the spectrum about the signal's centre, that is, conjugate after mixing.
    skip, duration: the seconds of samples to leave out at the start, and to read after those.
    select: the antennas to read, counted from 0, in the order wanted.
    parts: the files follow one another in time, and are not antennas.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    names = [os.fspath(path) for path in listed]
    if not names or not all(names):
        raise InputError("no capture file is given")
    stated = Stated(
        None if format is None else SampleType.parse(format),
        None if channels is None else check_count("channels", channels, MAX_ANTENNAS),
        None if rate is None else check_rate("the sample rate", rate),
    )
    skip = check_real("skip", skip, 0)
    duration = None if duration is None else check_positive("duration", duration)
    datasets = _in_parts(names, stated) if parts and names[1:] else _side_by_side(names, stated)
    datasets, order = _chosen(datasets, select)
    datasets = _at_one_rate(datasets, stated.rate)
    check_same_tuning(datasets)
    spans = _stretch(datasets, skip, duration)
    return Capture(datasets, spans, order=order, intermediate_hz=intermediate_hz, invert=invert)


def _side_by_side(names: list[str], stated: Stated) -> list[Dataset]:
    if len(names) > MAX_ANTENNAS:
        raise InputError(
            f"{len(names)} files are more than {MAX_ANTENNAS} antennas; "
            "if they follow one another in time, give --parts"
        )
    piped = [name for name in names if is_pipe(name)]
    if len(set(piped)) < len(piped):
        raise InputError("a pipe is named twice; for its interleaved antennas give --channels")
    pipes = {name: Pipe(name) for name in piped}
    files = [read_pipe(pipes[n], stated) if n in pipes else read_file(n, stated) for n in names]
    if len(files) > 1 and all(_follows(a[0], b[0]) for a, b in pairwise(files)):
        warn(f"{names[1]} starts where {names[0]} ends, so the files are read as with --parts")
        return _joined(files)
    return [dataset for datasets in files for dataset in datasets]


def _follows(before: Dataset, after: Dataset) -> bool:
    return (
        before.samples > 0
        and end_index(before) is not None
        and end_index(before) == after.first_index
    )


def _in_parts(names: list[str], stated: Stated) -> list[Dataset]:
    if any(map(is_pipe, names)):
        raise InputError("--parts joins files, not pipes")
    by_number = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    if names == sorted(names) != by_number:
        early, late = next(pair for pair in zip(names, by_number) if pair[0] != pair[1])
        warn(f"the parts are read in the order given, which puts {early} before {late}")
    if not any(describes_itself(name, stated) for name in names[1:]):
        return read_pieces(names, stated)
    return _joined([read_file(name, stated) for name in names])


def _joined(files: list[list[Dataset]]) -> list[Dataset]:
    if len(set(map(len, files))) > 1:
        raise InputError("the parts hold different numbers of recordings")
    return [joined(parts) for parts in zip(*files)]


def _chosen(
    datasets: list[Dataset], select: Iterable[int] | None
) -> tuple[list[Dataset], Sequence[int]]:
    """The datasets cut down to the selected channels, and each antenna's place among those."""
    total = sum(dataset.channels for dataset in datasets)
    if select is None:
        return datasets, range(check_count("antennas", total, MAX_ANTENNAS))
    if not isinstance(select, Iterable):
        raise InputError(f"select must be a list of antennas, such as [0, 2], not {select!r}")
    name = f"an antenna of this capture, which has {total},"
    wanted = [check_count(name, antenna, total - 1, least=0) for antenna in select]
    check_count("the number of chosen antennas", len(wanted), MAX_ANTENNAS)
    if len(set(wanted)) < len(wanted):
        raise InputError(f"antenna {max(wanted, key=wanted.count)} is chosen twice")
    kept, first = [], 0
    for dataset in datasets:
        if own := [channel for channel in range(dataset.channels) if first + channel in wanted]:
            kept.append(rearranged(dataset, own))
        first += dataset.channels
    return kept, [sorted(wanted).index(antenna) for antenna in wanted]


def _at_one_rate(datasets: list[Dataset], rate: float | None) -> list[Dataset]:
    stated = {dataset.rate: dataset.label for dataset in datasets if dataset.rate}
    if rate is None and len(stated) > 1:
        rates = ", ".join(f"{label} has {rate:.10g}" for rate, label in stated.items())
        raise InputError(f"the antenna files have different sample rates: {rates}")
    if rate and (others := [each for each in stated if not math.isclose(each, rate)]):
        warn(f"using {rate:.10g} samples/s, though the metadata says {others[0]:.10g}")
    return [replace(dataset, rate=rate or next(iter(stated), None)) for dataset in datasets]


def _stretch(datasets: list[Dataset], skip: float, duration: float | None) -> list[Span]:
    rate, label = datasets[0].rate, datasets[0].label
    if rate is None and (skip or duration):
        raise InputError("--skip and --duration need the sample rate: give --rate")
    first = round(min(skip * (rate or 0), ENDLESS / 2))
    count = max(round(min(duration * rate, ENDLESS)), 1) if duration and rate else ENDLESS
    _check_lengths(datasets, first + count)
    spans = shared_spans(datasets)
    if rate and first >= (samples := sum(span.samples for span in spans)):
        raise InputError(f"--skip is {skip:g} s, but {label} lasts only {samples / rate:.6g} s")
    return window(spans, first, count)


def _check_lengths(datasets: list[Dataset], needed: int) -> None:
    files = [dataset for dataset in datasets if dataset.samples != ENDLESS]
    if not files:
        return
    shortest = min(files, key=lambda dataset: dataset.samples)
    longest = max(files, key=lambda dataset: dataset.samples)
    samples = shortest.samples
    if samples == 0:
        raise InputError(f"{shortest.label} holds no samples")
    if needed <= samples:
        return
    # Recordings that say where they start, or what they lost, explain their own lengths.
    is_explained = any(d.lost != files[0].lost for d in files) or (
        len({d.first_index for d in files}) > 1 and all(d.first_index is not None for d in files)
    )
    uneven = ""
    if samples != longest.samples and not is_explained:
        uneven = (
            f"the antenna files have different lengths: {shortest.label} has {samples} samples, "
            f"and {longest.label} has {longest.samples}"
        )
        if not shortest.is_cut:
            raise InputError(
                f"{uneven}; if they follow one another in time give --parts, or else give a "
                "--duration that all of them last"
            )
    if cut := [dataset.label for dataset in files if dataset.is_cut]:
        also = f" ({uneven})" if uneven else ""
        warn(
            f"{cut[0]} is cut mid-sample; reading the {samples} whole samples before the cut{also}"
        )
