"""The link description and link.toml."""

import json
import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, ignoring_warnings, warn
from ..limits import MAX_ANTENNAS, MAX_CHANNEL_CHIPS, MAX_CHIPS, check_memory
from ..outputs import PathLike, whole_file
from .checks import MAX_SYMBOLS, check_keys, check_positive, check_real, check_whole, check_word
from .despreading import despread_codes
from .modulation import BITS_PER_SYMBOL
from .pulse import PULSES
from .sequences import is_path, make_codes, make_training
from .text import read_toml, with_numbers

FORMAT = 1

_REQUIRED = ("modulation", "codes", "channel_chips")
_OPTIONAL = (
    "packet_symbols pilot_every chip_rate pulse rolloff max_offset_hz access spreading training"
)
_KEYS = (*_REQUIRED, *_OPTIONAL.split())
_SEQUENCES = ("codes", "training")
_ACCESS = ("slotted", "unslotted")


class Link:
    """Everything that a receiver may know. It never holds the channel or the data. Immutable.

    The arguments are the keys of link.toml. `codes` and `training` each take an array, a file
    name, or a dict: {"family": "gold", "users": 8, "chips": 31} or {"length": 200, "seed": 1}.

    Attributes:
        codes: (K, N), rows of unit norm. Long codes are (K, P N), and span P symbols.
        spreading: N, the chips in a symbol. `chips` is the same.
        training: (T, K) complex64; T is 0 if users run free.
        packet_symbols: None for one endless packet.
        chip_rate: chips per second; None for the capture's sample rate.
        max_offset_hz: None for 1% of the symbol rate.
        access: "slotted" if users share a clock and start their packets together; "unslotted" if
            each starts when it likes, on its own clock and carrier.
        files: the paths that the link was read from.
    """

    def __init__(
        self,
        modulation: str,
        codes: Any,
        channel_chips: int,
        *,
        training: Any = None,
        packet_symbols: int | None = None,
        pilot_every: int = 0,
        chip_rate: float | None = None,
        pulse: str = "rrc",
        rolloff: float = 0.35,
        max_offset_hz: float | None = None,
        access: str = "slotted",
        spreading: int | None = None,
    ) -> None:
        self.modulation = check_word("modulation", modulation, BITS_PER_SYMBOL)
        self.channel_chips = check_whole("channel_chips", channel_chips, MAX_CHANNEL_CHIPS)
        self.packet_symbols: int | None = None
        if packet_symbols is not None:
            self.packet_symbols = check_whole("packet_symbols", packet_symbols, MAX_SYMBOLS)
        self.pilot_every = check_whole("pilot_every", pilot_every, MAX_SYMBOLS, 0)
        self.chip_rate = None if chip_rate is None else check_positive("chip_rate", chip_rate)
        self.pulse = check_word("pulse", pulse, PULSES)
        self.rolloff = check_real("rolloff", rolloff, 0, 1)
        self.max_offset_hz: float | None = None
        if max_offset_hz is not None:
            self.max_offset_hz = check_real("max_offset_hz", max_offset_hz, 0)
        self.access = check_word("access", access, _ACCESS)

        if spreading is not None:
            spreading = check_whole("spreading", spreading, MAX_CHIPS)
        self.codes, self.spreading = make_codes(codes, spreading)
        self.training = make_training(training, self.users, self.codes.shape[1], self.modulation)
        self.codes.flags.writeable = self.training.flags.writeable = False
        self._check_packet()
        columns_confirm_users = len(self.training) and not isinstance(training, Mapping)
        if is_path(codes) and self.users > self.codes.shape[1] and not columns_confirm_users:
            warn(f"{codes} is read as {self.users} users of {self.chips} chips; is it transposed?")

        given = {"codes": codes, "training": training}
        self._recipes = {
            key: deepcopy(dict(value)) for key, value in given.items() if isinstance(value, Mapping)
        }
        # Set last: it closes the object to changes.
        self.files = tuple(Path(value) for value in given.values() if is_path(value))

    def _check_packet(self) -> None:
        if self.packet_symbols is not None and len(self.training) > self.packet_symbols:
            raise InputError(
                f"the training ({len(self.training)} symbols) is longer than "
                f"packet_symbols ({self.packet_symbols})"
            )
        if self.pilot_every and not len(self.training):
            raise InputError("pilot_every needs training, from which the pilots take their values")
        if self.access == "unslotted" and not (self.packet_symbols and len(self.training)):
            raise InputError('access = "unslotted" needs packet_symbols and training')

    @property
    def users(self) -> int:
        return int(self.codes.shape[0])

    @property
    def chips(self) -> int:
        return self.spreading

    @property
    def code_symbols(self) -> int:
        """P, the symbols that a code spans. It is over 1 for long codes."""
        return int(self.codes.shape[1] // self.spreading)

    def symbol_codes(self, index: ArrayLike, user: int | slice = slice(None)) -> NDArray[Any]:
        """(K, n, N) chips of the symbols with these indices; for one `user`, (n, N)."""
        by_symbol = self.codes.reshape(self.users, -1, self.spreading)[user]
        return np.take(by_symbol, self._in_packet(index) % self.code_symbols, axis=-2)

    def despread(self, user: int | None = None) -> "Link":
        """The link whose snapshots hold the correlations with each code at L delays.

        They have (K + 1) L - 1 chips, whatever the spreading. `user` picks that user alone.
        """
        if user is not None:
            return self.of_user(user).despread()
        check_memory("the despread link", 8 * self.users**2 * self.channel_chips)
        chip_rate = self.chip_rate and self.chip_rate / self.chips * self.users * self.channel_chips
        codes = 2 * despread_codes(self)  # Zeros and ones would be read as bits.
        with ignoring_warnings():  # This link has given them.
            return self.replace(codes=codes, spreading=None, chip_rate=chip_rate)

    def of_user(self, user: int) -> "Link":
        """The link of one user alone."""
        user = check_whole("user", user, self.users - 1, 0)
        training = self.training[:, [user]] if len(self.training) else None
        with ignoring_warnings():  # This link has given them.
            return self.replace(codes=2 * self.codes[[user]], training=training)

    @property
    def bits_per_symbol(self) -> int:
        return BITS_PER_SYMBOL[self.modulation]

    def snapshot_size(self, antennas: int) -> int:
        """M = J (N + L - 1)."""
        window = self.chips + self.channel_chips - 1
        return check_whole("antennas", antennas, MAX_ANTENNAS) * window

    def _in_packet(self, index: ArrayLike) -> NDArray[np.int64]:
        index = np.asarray(index, np.int64)
        return index % self.packet_symbols if self.packet_symbols else index

    def is_data(self, index: ArrayLike) -> NDArray[np.bool_]:
        """Which symbols are neither training nor pilots. Indices wrap round at a packet's end."""
        index = self._in_packet(index)
        data = index >= len(self.training)
        return np.asarray(data & (index % self.pilot_every != 0) if self.pilot_every else data)

    def known(self, index: ArrayLike) -> NDArray[np.complex64]:
        """(n, K) training and pilot symbols at these indices, and NaN where the symbol is data."""
        index = self._in_packet(index)
        symbols = np.full((*index.shape, self.users), np.nan, np.complex64)
        fixed = ~self.is_data(index)
        rows, length = index[fixed], len(self.training)
        if self.pilot_every:
            rows = np.where(rows < length, rows, rows // self.pilot_every % length)
        symbols[fixed] = self.training[rows]
        return symbols

    def _arguments(self) -> dict[str, Any]:
        # Without `spreading`, other codes may have another length.
        spreading = {"spreading": self.spreading if self.code_symbols > 1 else None}
        # Codes of only zeros and ones would be read as bits.
        codes = {"codes": 2 * self.codes} if np.isin(self.codes, (0, 1)).all() else {}
        return {key: getattr(self, key) for key in _KEYS} | spreading | codes | self._recipes

    def replace(self, **changes: Any) -> "Link":
        """A copy with these keys changed."""
        link = Link(**self._arguments() | check_keys("link", changes, _KEYS))
        return link._also_read_from(*self.files)

    def _also_read_from(self, *paths: Path) -> "Link":
        vars(self)["files"] = (*paths, *self.files)
        return self

    @classmethod
    def load(cls, path: PathLike) -> "Link":
        """Read a link.toml. Paths in it are relative to the file."""
        table = read_toml(path)
        table = with_numbers(table, [key for key in _SEQUENCES if isinstance(table.get(key), str)])
        try:
            if "format" in table and check_whole("format", table["format"], 1 << 30) > FORMAT:
                raise InputError(f"format {table['format']} needs a newer version of glrds")
            table = check_keys("link", table, ("format", *_KEYS), _REQUIRED)
            if table.pop("format", None) is None:
                raise InputError(
                    f"the key 'format' is missing; start the file with format = {FORMAT}"
                )
            for key in _SEQUENCES:
                if isinstance(table.get(key), str):
                    table[key] = _find_beside(Path(path), table[key])
            return cls(**table)._also_read_from(Path(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: PathLike) -> None:
        """Write one self-contained link.toml."""
        with whole_file(path, self.files) as scratch:
            scratch.write_text(link_toml(self), encoding="utf-8")

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "files"):
            raise AttributeError(f"a Link cannot change; use link.replace({name}=...)")
        super().__setattr__(name, value)

    def _scalars(self) -> tuple[object, ...]:
        return tuple(getattr(self, key) for key in _KEYS if key not in _SEQUENCES)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Link):
            return NotImplemented
        pairs = [(self.codes, other.codes), (self.training, other.training)]
        # Scaling to unit norm again after a save may move the last digit.
        return self._scalars() == other._scalars() and all(
            ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-6, atol=0)
            for ours, theirs in pairs
        )

    def __hash__(self) -> int:
        return hash((self._scalars(), self.codes.shape, self.training.shape))

    def __repr__(self) -> str:
        return (
            f"<Link: {self.users} users, {self.chips} chips, {self.modulation.upper()}, "
            f"training {len(self.training)} of {self.packet_symbols or 'endless'} symbols>"
        )


def _find_beside(link_path: Path, name: str) -> Path:
    """A link written on Windows may use backslashes, and another letter case than the file has."""
    path = link_path.parent / name
    if os.path.exists(path):
        return path
    path = link_path.parent / name.strip().replace("\\", "/")
    if os.path.isdir(path.parent):
        alike = [
            other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()
        ]
        if len(alike) == 1:
            return alike[0]
    return path


def whole_levels(table: NDArray[Any]) -> NDArray[Any]:
    """Codes or symbols with parts of +-1 where all have one size; any others as they are."""
    sizes = abs(np.stack([table.real, table.imag] if table.imag.any() else [table.real]))
    if sizes.min() < sizes.max():
        return table
    signs = np.sign(table.real).astype(np.int8)
    return signs + 1j * np.sign(table.imag) if table.imag.any() else signs


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key.lower()} = {_toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    array = np.asarray(value)
    if array.ndim < 2:
        return json.dumps(array.tolist())
    table = whole_levels(array)
    # TOML has no complex numbers, so such a row is written as text.
    rows = [
        " ".join(str(x).strip("()") for x in row) if np.iscomplexobj(table) else row
        for row in table.tolist()
    ]
    return "[\n" + "".join(f"  {json.dumps(row)},\n" for row in rows) + "]"


def link_toml(link: Link, **file_names: str) -> str:
    """The text of link.toml. `file_names` may name files that hold `codes` and `training`."""
    table = {"format": FORMAT} | link._arguments() | file_names
    if not len(link.training):
        del table["training"]
    if link.access == "slotted":
        del table["access"]  # The first release reads such a file too.
    return "".join(
        f"{key} = {_toml_value(value)}\n" for key, value in table.items() if value is not None
    )
