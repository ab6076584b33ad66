"""Recordings by GNU Radio's File Meta Sink, read without GNU Radio.

Each segment has a header of two serialised PMT dictionaries: one of fixed keys, and one of stream
tags. The headers lie before their segments, or together in NAME.hdr.
"""

import math
import struct
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import IO, Any, NamedTuple

from ..errors import InputError, warn
from ..limits import MAX_ANTENNAS
from .dataset import ENDLESS, Interleaved, interleaved
from .folders import Folder
from .sample_types import SampleType, paired_as_asked
from .timeline import check_tunings, losses_from_times

HEADER_SUFFIX = ".hdr"

_FIXED_BYTES = 149
_MOST_TAG_BYTES = 1 << 20
_TYPES = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}
_CLOCK_SET_S = 1e6  # A step from time 0 past this is the radio's first time stamp, not a loss.

# The first byte of each kind of serialised value.
_CONSTANTS = {0x00: True, 0x01: False}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _END, _PAIR, _DICT, _TUPLE = 0x02, 0x06, 0x07, 0x09, 0x0C
# A dictionary's first key. Before GNU Radio 3.9 a dictionary was a list of pairs.
MAGICS = tuple(
    bytes([kind, _PAIR, _SYMBOL, 0, len(key)]) + key
    for kind in (_DICT, _PAIR)
    for key in b"strt bytes rx_time rx_rate cplx type size version".split()
)


class _Segment(NamedTuple):
    offset: int
    length: int
    layout: tuple[int, bool, int]  # The number type, whether it is complex, and an item's bytes.
    rate: float
    time: Fraction
    tuning_hz: float | None


def read_file_meta(
    folder: Folder, name: str, asked: SampleType | None, rate: float | None, *, detached: bool
) -> Interleaved:
    """`asked` may pair real items as I and Q. `rate` overrides the file's."""
    header_name = name + HEADER_SUFFIX * detached
    label = folder.label(header_name)
    with folder.open(header_name) as file:
        segments = list(_segments(file, folder.size(header_name), label, detached))
    if len({segment.layout for segment in segments}) > 1:
        raise InputError(f"{label} is damaged: its headers disagree on the sample type")
    sample_type, channels = _sample_type(segments[0], asked, label)
    last = segments[-1]
    if last.offset + last.length > folder.size(name):
        warn(f"{folder.label(name)} is shorter than its headers say; reading what is there")
    # A flowgraph that is killed leaves its last header without a length.
    extents = [(each.offset, each.length) for each in segments[:-1]]
    extents.append((last.offset, last.length or ENDLESS))

    segments = [each for each in segments if each.length or each is last]
    sample_bytes = channels * sample_type.components * sample_type.bits // 8
    if any(each.length % sample_bytes for each in segments[:-1]):
        raise InputError(f"{label} has a segment that ends within a sample")
    stated = _rate(segments, sample_bytes, label)
    clock = Fraction(rate or stated)
    return interleaved(
        folder,
        name,
        sample_type,
        channels,
        extents,
        described_by=(folder.path(header_name),),
        rate=stated,
        tuning_hz=check_tunings([each.tuning_hz for each in segments], label),
        first_index=round(segments[0].time * clock) or None,
        lost=losses_from_times(_stamps(segments, sample_bytes, clock), clock),
    )


def _segments(file: IO[bytes], size: int, label: str, detached: bool) -> Iterator[_Segment]:
    position = data_bytes = 0
    while position == 0 or position + _FIXED_BYTES <= size:
        file.seek(position)
        fixed = file.read(_FIXED_BYTES)
        try:
            fields = _dictionary(fixed)
            header_bytes, length = fields["strt"], fields["bytes"]
            layout = fields["type"], fields["cplx"], fields["size"]
            time = sum(map(Fraction, fields["rx_time"]), Fraction(0))
            if not (
                all(isinstance(each, int) for each in (header_bytes, length, *layout))
                and _FIXED_BYTES <= header_bytes <= _FIXED_BYTES + _MOST_TAG_BYTES
                and length >= 0
                and 0 < fields["rx_rate"] < math.inf
            ):
                raise ValueError
        except (ValueError, LookupError, TypeError, OverflowError, struct.error):
            raise InputError(
                f"{label} has a damaged File Meta Sink header at byte {position}"
            ) from None
        tuning_hz = _tuning(file.read(header_bytes - _FIXED_BYTES))
        position += header_bytes
        offset = data_bytes if detached else position
        yield _Segment(offset, length, layout, fields["rx_rate"], time, tuning_hz)
        data_bytes += length
        position += 0 if detached else length
        if not (length or file.read(_FIXED_BYTES).startswith(MAGICS)):
            return


def _dictionary(data: bytes) -> dict[str, Any]:
    fields, position = {}, 0
    while data[position] != _END:
        if data[position] not in (_DICT, _PAIR) or data[position + 1] != _PAIR:
            raise ValueError
        key, position = _value(data, position + 2)
        fields[key], position = _value(data, position)
    return fields


def _value(data: bytes, position: int) -> tuple[Any, int]:
    """A truth value, number, symbol or tuple, and the position after it."""
    kind, position = data[position], position + 1
    if kind == _SYMBOL:
        stop = position + 2 + struct.unpack_from(">H", data, position)[0]
        return data[position + 2 : stop].decode("latin-1"), stop
    if kind == _TUPLE:
        count, position, items = struct.unpack_from(">I", data, position)[0], position + 4, []
        for _ in range(count):
            item, position = _value(data, position)
            items.append(item)
        return tuple(items), position
    if kind in _CONSTANTS:
        return _CONSTANTS[kind], position
    number = struct.Struct(_NUMBERS[kind])
    return number.unpack_from(data, position)[0], position + number.size


def _tuning(tags: bytes) -> float | None:
    """Other tags may hold any value, so only this one is looked for."""
    value = tags.partition(b"\x02\x00\x07rx_freq\x04")[2][:8]
    return struct.unpack(">d", value)[0] if len(value) == 8 else None


def _sample_type(segment: _Segment, asked: SampleType | None, label: str) -> tuple[SampleType, int]:
    number, is_complex, item_bytes = segment.layout
    if number not in _TYPES:
        raise InputError(f"{label} holds GNU Radio's item type {number}, which is not read")
    stored = SampleType.parse("rc"[bool(is_complex)] + _TYPES[number])
    if asked and asked.bits == stored.bits == 8:
        stored = SampleType.parse(stored.name[0] + asked.name[1:])  # Its bytes have no sign.
    columns, spare = divmod(8 * item_bytes, stored.bits)
    if spare or columns % stored.components or not 1 <= columns <= 2 * MAX_ANTENNAS:
        raise InputError(f"{label} is damaged: it has {stored.name} items of {item_bytes} bytes")
    if columns == 1 and asked and asked.is_complex:
        columns = 2  # A stream of shorts or bytes, with I and Q in turn.
    return paired_as_asked(stored, columns, asked, label)


def _rate(segments: list[_Segment], sample_bytes: int, label: str) -> float:
    stated = float(segments[0].rate)
    if any(not math.isclose(each.rate, stated) for each in segments):
        raise InputError(f"{label}: the sample rate changes during the recording")
    # The sink's Relative Rate is missing from the rate that it writes, but its times include it.
    steps = [(a.length / sample_bytes, b.time - a.time) for a, b in pairwise(segments)]
    timed = [samples / float(seconds) for samples, seconds in steps if 0 < seconds < _CLOCK_SET_S]
    is_steady = len(timed) > 1 and math.isclose(min(timed), max(timed))
    is_other = is_steady and not 2 / 3 < timed[0] / stated < 3 / 2
    return float(f"{timed[0]:.10g}") if is_other else stated


def _stamps(segments: list[_Segment], sample_bytes: int, rate: Fraction) -> dict[int, Fraction]:
    """The times that came from the radio, by sample.

    A header that another tag started repeats the time before it, and the sink counts on from
    that stale time. Neither says anything about lost samples.
    """
    stamps, sample = {0: segments[0].time}, 0
    for before, segment in pairwise(segments):
        count = before.length // sample_bytes
        sample += count
        if round((segment.time - before.time) * rate) not in (0, count):
            if stamps == {0: 0} and segment.time > _CLOCK_SET_S:
                stamps.clear()
            stamps[sample] = segment.time
    return stamps
