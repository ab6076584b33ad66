"""Sample types, such as SigMF's ci16_le or the packed ri2, and their conversion to floats."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..errors import InputError

# What other programs call the usual types.
_ALIASES = {
    **dict.fromkeys(("fc32", "cfile"), "cf32"),
    **dict.fromkeys(("cs16", "sc16"), "ci16"),
    **dict.fromkeys(("cs8", "sc8"), "ci8"),
    "fc64": "cf64",
}
# The suffixes of raw files that name their type.
TYPE_BY_SUFFIX = {f".{name}": name for name in (*_ALIASES, *_ALIASES.values(), "cu8")}

_WHOLE_BYTES = re.compile(r"([cr])(f(?=32|64)|i(?!64)|u(?!64|24))(8|16|24|32|64)(?:_([lb]e))?")
_PACKED = re.compile(r"([cr])([ium])([124])(?:_([lm]sb))?")


@dataclass(frozen=True)
class SampleType:
    """Integers of b bits span -1 to 1: they are divided by 2^(b-1), and unsigned ones lose 1.

    coding: "f" floating point, "i" two's complement, "u" offset binary, "m" sign and magnitude.
    bits: in one component, I or Q.
    order: "le" or "be" for bytes in a component; "msb" or "lsb" for where a byte's first one lies.
    """

    is_complex: bool
    coding: str
    bits: int
    order: str

    @classmethod
    def parse(cls, name: object) -> "SampleType":
        """Without an order, bytes are little-endian and packed values start at the high bits."""
        text = str(name).strip().lower()
        text = _ALIASES.get(text, text)
        match = _WHOLE_BYTES.fullmatch(text) or _PACKED.fullmatch(text)
        if not match:
            raise InputError(
                f"unsupported sample type {name!r}; use cf32, ci16, ci8, cu8 or another SigMF "
                "type: c or r, then f32, f64, i32, i16, i8, u32, u16 or u8, then _le or _be. "
                "Packed types are c or r, then i, u or m, then 1, 2 or 4, then _msb or _lsb"
            )
        kind, coding, bits, order = match.groups()
        order = "" if bits == "8" else order or ("msb" if int(bits) < 8 else "le")
        return cls(kind == "c", coding, int(bits), order)

    @property
    def name(self) -> str:
        return f"{'rc'[self.is_complex]}{self.coding}{self.bits}_{self.order}".rstrip("_")

    @property
    def short_name(self) -> str:
        """The name as people type it, without the usual order."""
        return self.name.removesuffix("_le").removesuffix("_msb")

    @property
    def components(self) -> int:
        return 2 if self.is_complex else 1

    @property
    def component(self) -> np.dtype:
        """NumPy's type for one component. There is none for packed and 24-bit types."""
        return np.dtype(f"{'>' if self.order == 'be' else '<'}{self.coding}{self.bits // 8}")

    @property
    def rail(self) -> float:
        """Where values clip, after conversion. Packed ones reach their limits by design."""
        return np.inf if self.coding == "f" or self.bits < 8 else 1 - 1 / self._full_scale

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (self.bits - 1)

    def to_float(self, data: np.ndarray) -> np.ndarray:
        """Bytes (uint8) to float32 components, I before Q."""
        if self.bits < 8:
            return np.take(_values_in_each_byte(self), data, axis=0).ravel()
        if self.bits == 24:
            padding = (0, 1) if self.order == "be" else (1, 0)
            wide = np.pad(data.reshape(-1, 3), ((0, 0), padding))
            return replace(self, bits=32).to_float(wide.ravel())
        stored = data.view(self.component)
        if self.coding == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return stored.astype(np.float32, copy=False)
        if self.coding == "u":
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
        if self.coding != "f":
            values = np.rint(np.clip(values, -1, self.rail) * self._full_scale)
            if self.coding == "u":
                values += self._full_scale
        return values.astype(self.component).tobytes()


@cache
def _values_in_each_byte(packed: SampleType) -> np.ndarray:
    """(256, 8 / b). The levels are the odd numbers over 2^b, so that they are centred on 0."""
    shifts = np.arange(0, 8, packed.bits)[:: -1 if packed.order == "msb" else 1]
    codes = np.arange(256)[:, None] >> shifts & (2**packed.bits - 1)
    high_bit, rest = np.divmod(codes, 2 ** (packed.bits - 1))
    if packed.coding == "m":
        levels = (1 - 2 * high_bit) * (2 * rest + 1)
    else:
        is_negative = high_bit if packed.coding == "i" else 1 - high_bit
        levels = 2 * rest + 1 - is_negative * 2**packed.bits
    return np.asarray(levels / 2**packed.bits, np.float32)


def paired_as_asked(
    stored: SampleType, columns: int, asked: SampleType | None, label: str
) -> tuple[SampleType, int]:
    """The type and channels of a file that holds `columns` real values for each sample.

    Such a file cannot say whether two columns are I and Q or two real antennas. `stored` is the
    usual reading, and `asked` may choose the other.
    """
    if asked is not None:
        if replace(asked, is_complex=stored.is_complex) != stored or columns % asked.components:
            raise InputError(f"--format contradicts {label}, which is {stored.name}")
        stored = asked
    return stored, columns // stored.components
