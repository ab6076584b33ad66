"""SigMF metadata: from a pair, an archive or a collection to the datasets it describes."""

import json
import math
import posixpath
import re
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..errors import InputError, warn
from ..limits import MAX_ANTENNAS, check_count
from .dataset import ENDLESS, Dataset, interleaved
from .folders import Archive, Disk, Folder
from .sample_types import SampleType
from .timeline import check_tunings, losses_from_times

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")

_MAX_METADATA_BYTES = 64 << 20
_MAX_INDEX = 2**63 - 1
_DATETIME = re.compile(r"([-\d]{10}[T ][:\d]{8})(?:[.,](\d{1,30}))?(?:Z|([+-]\d\d:\d\d))?", re.I)
# These only describe a recording, so its samples read the same without them.
_DESCRIPTIVE_EXTENSIONS = "antenna capture_details signal spatial traceability".split()

Segment = tuple[int, dict[str, Any]]  # Its first sample in the file, and its fields.


def find_sigmf(path: Path) -> Path | None:
    """The file that describes the SigMF recording `path` names, or None if it names none."""
    name = str(path)
    if name.lower().endswith((META, COLLECTION, *ARCHIVES)):
        return path
    if name.lower().endswith(DATA):
        return Path(_swap_suffix(name, DATA, META))
    if path.is_dir():
        for suffix in (COLLECTION, META):
            if len(found := list(path.glob(f"*{suffix}"))) == 1:
                return found[0]
    if not path.exists():
        for suffix in (COLLECTION, META, *ARCHIVES):
            if Path(name + suffix).exists():
                return Path(name + suffix)
    return None


def read_sigmf(path: Path, rate: float | None) -> list[Dataset]:
    """The datasets of a metadata file, collection or archive, in antenna order.

    `rate`, if given, takes the place of the metadata's in turning time stamps into samples.
    """
    name = path.as_posix()
    if name.lower().endswith(META):
        return [_read_recording(Disk(), name, rate)]
    if name.lower().endswith(COLLECTION):
        return _read_collection(Disk(), name, rate)
    archive = Archive(path)
    collections, recordings = archive.names(COLLECTION), archive.names(META)
    if len(collections) == 1:
        return _read_collection(archive, collections[0], rate)
    if len(recordings) == 1:
        return [_read_recording(archive, recordings[0], rate)]
    if not recordings:
        raise InputError(f"the archive {path} holds no {META} file")
    raise InputError(
        f"unsupported layout: {path} holds {len(recordings)} recordings, and needs exactly one "
        f"{COLLECTION} file to put them in antenna order"
    )


def check_rate(name: str, rate: Any) -> float:
    try:
        if not isinstance(rate, bool) and 0 < float(rate) < math.inf:
            return float(rate)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a positive number, not {rate!r}")


def _swap_suffix(name: str, old: str, new: str) -> str:
    return name[: -len(old)] + (new.upper() if name.endswith(old.upper()) else new)


def _read_json(folder: Folder, name: str, section: str) -> dict[str, Any]:
    label = folder.label(name)
    if folder.size(name) > _MAX_METADATA_BYTES:
        raise InputError(f"{label} is too large for metadata: over {_MAX_METADATA_BYTES >> 20} MiB")
    with folder.open(name) as file:
        data = file.read()
    try:
        try:
            document = json.loads(data)
        except UnicodeDecodeError:
            # Every field that matters is ASCII; a description in a legacy code page is harmless.
            document = json.loads(data.decode("latin-1"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get(section), dict):
        raise InputError(f'{label} is not SigMF: it has no "{section}" object')
    return document


def _beside(folder: Folder, name: str, other: object) -> str:
    """The path of a file that `name` refers to, which may not lie outside its folder."""
    if not isinstance(other, str) or "\0" in other:
        raise InputError(f"{folder.label(name)}: {other!r} is not a file name")
    if re.match(r"[/\\]|[A-Za-z]:[/\\]", other):
        # sigmf-python writes the paths of the machine that made the recording.
        other = re.split(r"[/\\]", other)[-1]
    if ".." in other.split("/"):
        raise InputError(f"{folder.label(name)}: {other!r} lies outside the recording's folder")
    return posixpath.join(posixpath.dirname(name), posixpath.normpath(other))


def _read_collection(folder: Folder, name: str, rate: float | None) -> list[Dataset]:
    fields = _read_json(folder, name, "collection")["collection"]
    _check_extensions(fields, folder.label(name))
    streams = fields.get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise InputError(f"{folder.label(name)} lists no recordings in core:streams")
    check_count(f"the number of recordings in {folder.label(name)}", len(streams), MAX_ANTENNAS)
    datasets = []
    for stream in streams:
        # SigMF 1.0 lists [name, hash] pairs, and later versions objects.
        if isinstance(stream, dict):
            stream = stream.get("name")
        elif isinstance(stream, list) and stream:
            stream = stream[0]
        meta = _beside(folder, name, stream).removesuffix(META) + META
        if isinstance(folder, Archive) and meta not in folder.names(META):
            # An archive may keep each recording in a folder of its own.
            nested = folder.names("/" + posixpath.basename(meta).lower())
            meta = nested[0] if len(nested) == 1 else meta
        dataset = _read_recording(folder, meta, rate)
        datasets.append(replace(dataset, files=(folder.path(name), *dataset.files)))
    return datasets


def _whole(fields: dict[str, Any], key: str, default: int = 0, most: int = _MAX_INDEX) -> int:
    value = fields.get(key, default)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return check_count(key, value, most, least=min(default, 1))


def _read_recording(folder: Folder, name: str, given_rate: float | None) -> Dataset:
    document, label = _read_json(folder, name, "global"), folder.label(name)
    fields = document["global"]
    data_name = _swap_suffix(name, META, DATA)
    if "core:dataset" in fields:
        data_name = _beside(folder, name, fields["core:dataset"])
    try:
        if fields.get("core:metadata_only") is True:
            raise InputError("it is marked core:metadata_only, so it has no samples")
        if "core:datatype" not in fields:
            raise InputError("core:datatype is missing")
        sample_type = SampleType.parse(fields["core:datatype"])
        channels = _whole(fields, "core:num_channels", 1, MAX_ANTENNAS)
        rate = fields.get("core:sample_rate")
        rate = None if rate is None else check_rate("core:sample_rate", rate)
        trailing_bytes = _whole(fields, "core:trailing_bytes")
        segments = _segments(document)
        first_index, lost = _losses(segments, _whole(fields, "core:offset"), given_rate or rate)
        extents = _extents(segments, channels * sample_type.components * sample_type.bits)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    _check_extensions(fields, label)
    end = folder.size(data_name) - trailing_bytes
    return interleaved(
        folder,
        data_name,
        sample_type,
        channels,
        [(offset, min(length, end - offset)) for offset, length in extents if offset < end],
        described_by=(folder.path(name),),
        rate=rate,
        tuning_hz=check_tunings((each.get("core:frequency") for _, each in segments), label),
        first_index=first_index,
        lost=lost,
    )


def _check_extensions(fields: dict[str, Any], label: str) -> None:
    listed = fields.get("core:extensions")
    for extension in listed if isinstance(listed, list) else []:
        if isinstance(extension, dict) and extension.get("optional") is False:
            name = str(extension.get("name"))[:80]
            if name not in _DESCRIPTIVE_EXTENSIONS:
                warn(
                    f"{label} requires the SigMF extension {name!r}, which glrds does not know; "
                    "its samples may not mean what they seem to"
                )


def _segments(document: dict[str, Any]) -> list[Segment]:
    segments = document.get("captures") or []
    if not isinstance(segments, list) or not all(isinstance(each, dict) for each in segments):
        raise InputError('"captures" must be a list of objects')
    starts = [_whole(segment, "core:sample_start") for segment in segments]
    if starts != sorted(starts):
        raise InputError('"captures" is not in order of core:sample_start')
    # Indices count from core:offset, but some writers count from the file's start regardless.
    offset = _whole(document["global"], "core:offset")
    origin = offset if starts and starts[0] >= offset else 0
    return [(start - origin, segment) for start, segment in zip(starts, segments)]


def _extents(segments: list[Segment], sample_bits: int) -> list[tuple[int, int]]:
    """The offset and length in bytes of each run of samples between headers."""
    extents, offset, first = [], 0, 0
    for sample, segment in segments:
        if header_bytes := _whole(segment, "core:header_bytes"):
            length = (sample - first) * sample_bits // 8
            extents.append((offset, length))
            offset, first = offset + length + header_bytes, sample
    return [*extents, (offset, ENDLESS)]


def _losses(segments: list[Segment], offset: int, rate: float | None) -> tuple[int, dict[int, int]]:
    """The radio's count of the file's first sample, and the samples lost before later ones."""
    leads = {
        sample: _whole(segment, "core:global_index") - sample
        for sample, segment in segments
        if "core:global_index" in segment
    }
    first = segments[0][0] if segments else 0
    leads = {first: offset} | leads
    lost = {b: max(leads[b] - leads[a], 0) for a, b in pairwise(leads) if leads[b] != leads[a]}
    if rate and len(leads) == 1:
        stamps = {at: stamp for at, each in segments if (stamp := _time(each.get("core:datetime")))}
        resolution_s = min((resolution for _, resolution in stamps.values()), default=Fraction(0))
        times = {sample: time for sample, (time, _) in stamps.items()}
        lost = losses_from_times(times, Fraction(rate), resolution_s)
    return leads[first], lost


def _time(text: object) -> tuple[Fraction, Fraction] | None:
    """The seconds since 1970 of an ISO 8601 time, and its resolution. `datetime` stops at 1 us."""
    match = _DATETIME.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match:
        return None
    whole, digits, zone = match.groups("")
    try:
        moment = datetime.fromisoformat(whole + (zone or "+00:00"))
    except ValueError:
        return None
    resolution = Fraction(1, 10 ** len(digits))
    return round(moment.timestamp()) + int(digits or 0) * resolution, resolution
