"""SigMF's sample types, such as ci16_le, and their conversion to and from floating point."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

# What the usual suffixes of raw files say about their samples.
TYPE_BY_SUFFIX = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32"),
    **dict.fromkeys((".cf64", ".fc64"), "cf64"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}

_NAME = re.compile(r"([cr])(f32|f64|i32|i16|i8|u32|u16|u8)(?:_([lb]e))?")


@dataclass(frozen=True)
class SampleType:
    """Integers of b bits span -1 to 1: they are divided by 2^(b-1), and unsigned ones lose 1."""

    name: str
    is_complex: bool
    component: np.dtype

    @classmethod
    def parse(cls, name: object) -> "SampleType":
        """A name without a byte order is little-endian."""
        match = _NAME.fullmatch(str(name).strip().lower())
        if not match:
            raise InputError(
                f"unsupported sample type {name!r}; use cf32, ci16, ci8, cu8 or another SigMF "
                "type: c or r, then f32, f64, i32, i16, i8, u32, u16 or u8, then _le or _be"
            )
        kind, number, order = match.groups()
        size = int(number[1:]) // 8
        component = np.dtype(f"{'>' if order == 'be' else '<'}{number[0]}{size}")
        return cls(
            kind + number + (f"_{order or 'le'}" if size > 1 else ""), kind == "c", component
        )

    @property
    def size(self) -> int:
        """Bytes in one sample of one channel."""
        return self.component.itemsize * (2 if self.is_complex else 1)

    @property
    def rail(self) -> float:
        """The largest value the type holds, after conversion."""
        return np.inf if self.component.kind == "f" else 1 - 1 / self._full_scale

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.component.itemsize - 1)

    def to_float(self, data: np.ndarray) -> np.ndarray:
        """Bytes (uint8) to float32 components, I before Q."""
        stored = data.view(self.component)
        if self.component.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return stored.astype(np.float32, copy=False)
        if self.component.kind == "u":
            # Centre first: float32 would round a small 32-bit signal away.
            unsigned = self.component.newbyteorder("=")
            stored = (stored ^ unsigned.type(self._full_scale)).view(f"i{unsigned.itemsize}")
        values = stored.astype(np.float32)
        values *= np.float32(1 / self._full_scale)
        return values

    def to_bytes(self, samples: np.ndarray) -> bytes:
        """Complex samples to the stored form. Integers saturate; real types keep the real part."""
        if self.name == "cf32_le":
            return np.asarray(samples, "<c8").tobytes()
        wide = np.ascontiguousarray(samples, np.complex128)
        values = wide.view(np.float64) if self.is_complex else wide.real
        if self.component.kind != "f":
            values = np.rint(np.clip(values, -1, self.rail) * self._full_scale)
            if self.component.kind == "u":
                values += self._full_scale
        return values.astype(self.component).tobytes()
