"""Which sample type the bytes of a raw file really have.

The right type describes them in the fewest bits, if the values are taken to be Gaussian.
"""

import numpy as np

from ..recordings.sample_types import SampleType

_USUAL = "i8 u8 i16 u16 i16_be f32 f32_be f64 i32"
_CLEARLY_FEWER_BITS = 0.25  # For each byte.
_FEWEST_BYTES = 2048
_GAUSSIAN_WIDTH = np.sqrt(2 * np.pi * np.e)  # Of a uniform law with the same entropy.


def likelier_type(data: bytes, given: SampleType) -> SampleType | None:
    """A type that suits the bytes clearly better than the given one, if there is one."""
    if given.bits not in (8, 16, 32, 64) or len(data) < _FEWEST_BYTES:
        return None
    stored = np.frombuffer(data[: len(data) // 16 * 16], np.uint8)
    kind = "rc"[given.is_complex]
    bits = {
        each: _bits_per_byte(stored, each)
        for each in (SampleType.parse(kind + name) for name in _USUAL.split())
    }
    best = min(bits, key=lambda each: bits[each])
    return best if bits[best] < _bits_per_byte(stored, given) - _CLEARLY_FEWER_BITS else None


def without_clipping(data: bytes, given: SampleType) -> bytes:
    """The runs of 8 bytes in which no value of the given type is at its limit."""
    runs = np.frombuffer(data[: len(data) // 8 * 8], np.uint8).reshape(-1, 8)
    is_clipped = abs(given.to_float(runs.ravel())) >= given.rail
    return runs[~is_clipped.reshape(len(runs), -1).any(axis=1)].tobytes()


def _bits_per_byte(stored: np.ndarray, kind: SampleType) -> float:
    with np.errstate(all="ignore"):
        raw = stored.view(kind.component)
        values = raw.astype(float) - (kind.coding == "u") * 2.0 ** (kind.bits - 1)
        usable = np.isfinite(values) & (values != 0)
        if usable.sum() <= len(values) / 100:
            return np.inf
        width = _GAUSSIAN_WIDTH * np.sqrt(np.mean(values[usable] ** 2))
        steps = np.spacing(abs(raw[usable])).astype(float) if kind.coding == "f" else 1.0
        bits = np.mean(np.log2(np.maximum(width / steps, 1))) * 8 / kind.bits
    return float(bits) if np.isfinite(bits) else np.inf
