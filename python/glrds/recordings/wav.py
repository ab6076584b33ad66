"""The header of a WAV file, or of its 64-bit forms RF64 and BW64.

SciPy's reader cannot stream, and refuses the headers that a pipe or a killed recorder leaves.
"""

import struct
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError
from ..limits import MAX_ANTENNAS
from .sample_types import SampleType

MAGICS = (b"RIFF", b"RIFX", b"RF64", b"BW64")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CODINGS = {(_PCM, 8): "u", (_PCM, 16): "i", (_PCM, 24): "i", (_PCM, 32): "i"}
_CODINGS |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}
_MOST_CHUNKS = 256
# Writers that cannot seek back leave the size at 0, or near the largest signed or unsigned one.
_PLACEHOLDER_MARGIN = 1 << 16


class WavHeader(NamedTuple):
    """sample_type: complex if the columns come in pairs. length: None if the header has none."""

    sample_type: SampleType
    columns: int
    rate: float | None
    start: int
    length: int | None


def read_wav_header(read_at: Callable[[int, int], bytes], label: str, limit: int) -> WavHeader:
    """`read_at(position, count)` gives the file's bytes. The samples must start before `limit`."""
    try:
        return _parse(read_at, limit)
    except struct.error:
        raise InputError(f"{label} is a damaged WAV file: its header is cut short") from None
    except InputError as error:
        raise InputError(f"{label} {error}") from None


def _parse(read_at: Callable[[int, int], bytes], limit: int) -> WavHeader:
    magic, _, form = struct.unpack("<4sI4s", read_at(0, 12))
    if form != b"WAVE":
        raise InputError("is a RIFF file, but not a WAV file")
    order = ">" if magic == b"RIFX" else "<"
    position, layout, long_length = 12, None, None
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack(order + "4sI", read_at(position, 8))
        position += 8
        if name == b"data":
            if layout is None:
                raise InputError("is a damaged WAV file: no format comes before its samples")
            is_placeholder = size == 0 or -size % 2**31 < _PLACEHOLDER_MARGIN
            return WavHeader(*layout, position, (long_length or None) if is_placeholder else size)
        if position + size > limit:
            raise InputError(f"is a damaged WAV file: its header claims a part of {size} bytes")
        if name == b"fmt ":
            layout = _layout(read_at(position, min(size, 40)), order)
        elif name == b"ds64":
            long_length = struct.unpack("<8xQ", read_at(position, min(size, 16)))[0]
        position += size + size % 2
    raise InputError(f"is a damaged WAV file: no samples come in its first {_MOST_CHUNKS} parts")


def _layout(chunk: bytes, order: str) -> tuple[SampleType, int, float | None]:
    tag, columns, rate, _, sample_bytes, used_bits = struct.unpack_from(order + "HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        tag = struct.unpack_from(order + "I", chunk, 24)[0]
    if not 1 <= columns <= 2 * MAX_ANTENNAS:
        raise InputError(f"has {columns} channels; a WAV file may have 1 to {2 * MAX_ANTENNAS}")
    bits = -(-used_bits // 8) * 8
    if (tag, bits) not in _CODINGS:
        raise InputError(
            f"is a WAV file of {used_bits}-bit samples in coding {tag}; "
            "only plain integers of up to 32 bits and floating point are read"
        )
    if 8 * sample_bytes != columns * bits:
        raise InputError(
            f"is a damaged WAV file: {columns} channels of {bits} bits are not {sample_bytes} bytes"
        )
    name = (
        f"{'r' if columns % 2 else 'c'}{_CODINGS[tag, bits]}{bits}_{'be' if order == '>' else 'le'}"
    )
    return SampleType.parse(name), columns, float(rate) or None
