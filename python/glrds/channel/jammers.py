"""What a user says about a jammer. Frequencies are in cycles per chip, and times in symbols."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..link.checks import MAX_SYMBOLS, check_keys, check_real, check_whole, check_word
from ..link.sequences import is_path
from .front_end import FrontEnd

MAX_DB = 200
MAX_PATHS = 64
MAX_JAMMERS = 64


def as_list(value: Any) -> list[Any]:
    """The items of a list, tuple or array, or else the one value."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return list(value) if isinstance(value, list | tuple | range) else [value]


def plain(value: Any) -> Any:
    """`value` in the types that JSON and TOML hold; an array of samples becomes nested lists."""
    if isinstance(value, Jammer):
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        kind = {"kind": type(value).__name__.lower()}
        return kind | {key: plain(item) for key, item in given.items() if item is not None}
    if isinstance(value, FrontEnd):
        return {key: item for key, item in vars(value).items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in as_list(value)]
    return str(value) if is_path(value) else value


@dataclass(frozen=True, kw_only=True)
class Jammer:
    """Settings that every kind of jammer has.

    power_db: power while on, over one user's mean received power; None follows `jammer_db`.
    angle_deg: the direction of the first path, or of each path; the others are random.
    paths: each path after the first is 3 dB weaker and 1 or 2 chips later than the one before.
    start, stop: it is on from symbol `start` up to symbol `stop`.
    degrees_per_symbol: how fast its directions turn.
    """

    power_db: float | None = None
    angle_deg: float | Sequence[float] | None = None
    paths: int = 1
    start: float = 0
    stop: float | None = None
    degrees_per_symbol: float = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "paths", check_whole("the jammer's paths", self.paths, MAX_PATHS))
        self._check("power_db", -MAX_DB, MAX_DB, optional=True)
        self._check("start", 0, MAX_SYMBOLS)
        if self.stop != math.inf:
            self._check("stop", self.start, MAX_SYMBOLS, optional=True)
        self._check("degrees_per_symbol", -180, 180)
        if self.angle_deg is not None:
            angles = [check_real("angle_deg", angle, -90, 90) for angle in as_list(self.angle_deg)]
            if len(angles) not in (1, self.paths):
                raise InputError(f"the jammer has {len(angles)} angles but paths is {self.paths}")
            object.__setattr__(self, "angle_deg", tuple(angles) if angles[1:] else angles[0])

    def _check(self, name: str, low: float, high: float, optional: bool = False) -> None:
        value = getattr(self, name)
        if not (optional and value is None):
            object.__setattr__(self, name, check_real(f"the jammer's {name}", value, low, high))


@dataclass(frozen=True, kw_only=True)
class Tone(Jammer):
    """A sinusoid at `frequency` (None: random), and a new random one every `hop_every` symbols."""

    frequency: float | None = None
    hop_every: float = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("frequency", -0.5, 0.5, optional=True)
        self._check("hop_every", 1 if self.hop_every else 0, MAX_SYMBOLS)


@dataclass(frozen=True, kw_only=True)
class Noise(Jammer):
    """Gaussian noise over `bandwidth` of the chip rate, centred on `frequency` (None: random)."""

    frequency: float | None = None
    bandwidth: float = 0.4

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("frequency", -0.5, 0.5, optional=True)
        self._check("bandwidth", 0.001, 1)


@dataclass(frozen=True, kw_only=True)
class Sweep(Jammer):
    """A tone that moves from frequency `low` to `high` every `period` symbols."""

    low: float = -0.5
    high: float = 0.5
    period: float = 12.7

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("low", -0.5, 0.5)
        self._check("high", -0.5, 0.5)
        self._check("period", 0.001, MAX_SYMBOLS)


@dataclass(frozen=True, kw_only=True)
class Pulse(Jammer):
    """Noise over the whole band, on for the share `duty` of every `period` symbols."""

    period: float = 50
    duty: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("period", 0.001, MAX_SYMBOLS)
        self._check("duty", 0, 1)


@dataclass(frozen=True, kw_only=True)
class Recorded(Jammer):
    """`samples` played in a loop, one per simulated sample: an array, or a .npy, text, SigMF or
    raw .cf32 file."""

    samples: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_path(self.samples) and not os.path.isfile(self.samples):
            raise InputError(f"cannot read the recorded jammer {self.samples}: no such file")
        if not is_path(self.samples) and np.ndim(self.samples) == 0:
            raise InputError(f"a recorded jammer needs a file or an array, not {self.samples!r}")


KINDS: dict[str, type[Jammer]] = {
    kind.__name__.lower(): kind for kind in (Tone, Noise, Sweep, Pulse, Recorded)
}


def _jammer(given: Any) -> Jammer:
    if isinstance(given, Tone | Noise | Sweep | Pulse | Recorded):
        return given
    if isinstance(given, Mapping):
        table = {str(key).lower(): value for key, value in given.items()}
    else:
        table = {"kind": given}
    if "kind" not in table:
        raise InputError(f"a jammer needs a kind: one of {', '.join(KINDS)}")
    kind = KINDS[check_word("jammer", table.pop("kind"), ["none", *KINDS])]
    names = [field.name for field in fields(kind)]
    required = [field.name for field in fields(kind) if field.default is MISSING]
    return kind(**check_keys(f"{kind.__name__.lower()} jammer", table, names, required))


def _is_none(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(str(key).lower() == "kind" and _is_none(given[key]) for key in given)
    return given is None or (isinstance(given, str) and given.strip().lower() == "none")


def make_jammers(given: Any) -> tuple[Jammer, ...]:
    """Jammers from a kind's name, a dict with a "kind", a Jammer, or a list of these."""
    listed = as_list(given)
    check_whole("the number of jammers", len(listed), MAX_JAMMERS, 0)
    return tuple(_jammer(item) for item in listed if not _is_none(item))


def with_settings(jammers: Sequence[Jammer], settings: Mapping[str, Any]) -> list[Jammer]:
    """Change each setting on every jammer that has it."""
    for name in settings:
        if not any(hasattr(jammer, name) for jammer in jammers):
            raise InputError(f"no jammer in this scenario has a {name}")
    return [
        replace(jammer, **{name: settings[name] for name in settings if hasattr(jammer, name)})
        for jammer in jammers
    ]
