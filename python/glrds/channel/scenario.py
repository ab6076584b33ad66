"""The settings of a simulated uplink. The defaults are the reference scenario."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, TypeVar

from ..errors import InputError
from ..limits import MAX_ANTENNAS, MAX_CHANNEL_CHIPS, MAX_CHIPS, MAX_USERS, check_memory
from ..link import Link
from ..link.checks import MAX_SEED, MAX_SYMBOLS, check_keys, check_real, check_whole, check_word
from ..link.families import FAMILIES, family_bits
from ..link.modulation import BITS_PER_SYMBOL
from .front_end import SETTINGS as FRONT_END_SETTINGS
from .front_end import make_front_end
from .jammers import KINDS, MAX_DB, MAX_PATHS, Jammer, as_list, make_jammers, plain, with_settings
from .measured import read_channels

PerUser = float | Sequence[float] | None
Kind = TypeVar("Kind", bound="Scenario")

_COUNTS = {
    "users": (1, MAX_USERS),
    "antennas": (1, MAX_ANTENNAS),
    "chips": (1, MAX_CHIPS),
    "code_symbols": (1, MAX_CHIPS),
    "channel_chips": (1, MAX_CHANNEL_CHIPS),
    "training_symbols": (0, MAX_SYMBOLS),
    "pilot_every": (0, MAX_SYMBOLS),
    "max_first_delay": (0, MAX_CHANNEL_CHIPS),
}
_NUMBERS = {
    "snr_db": (-MAX_DB, MAX_DB),
    "jammer_db": (-MAX_DB, MAX_DB),
    "power_spread_db": (0, 30),
    "power_range_db": (0, 100),
    "doppler": (0, 0.5),
    "linewidth": (0, 1),
    "max_angle_deg": (0, 90),
    "max_offset": (0, 1000),
}
_OPTIONAL_NUMBERS = {"delay_spread": (0, MAX_CHANNEL_CHIPS), "cluster_deg": (0, 90)}
_WORDS = {"modulation": BITS_PER_SYMBOL, "code_family": FAMILIES, "fading": ("rayleigh", "none")}
_LINK_FIELDS = (
    "users chips code_symbols channel_chips modulation code_family packet_symbols "
    "training_symbols pilot_every"
)
_PER_USER = {
    "powers_db": (-MAX_DB, MAX_DB),
    "angles_deg": (-90, 90),
    "offsets": (-1000, 1000),
    "join_at": (0, math.inf),
    "leave_at": (0, math.inf),
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Immutable, and checked whole when made. docs/channel.md has a table of the fields.

    Powers are in dB, angles in degrees, times in symbols, delays in chips, and `doppler`,
    `linewidth` and carrier offsets in cycles per symbol. A per-user field takes a list or one value
    for all.
    """

    access: ClassVar[str] = "slotted"

    users: int = 8
    antennas: int = 3
    chips: int = 16
    code_symbols: int = 1
    channel_chips: int = 10
    modulation: str = "qpsk"
    code_family: str = "random"
    packet_symbols: int | None = 1500
    training_symbols: int = 200
    pilot_every: int = 0

    snr_db: float = 12
    power_spread_db: float = 1.5
    power_range_db: float = 0
    powers_db: PerUser = None
    join_at: PerUser = None
    leave_at: PerUser = None
    max_offset: float = 0
    offsets: PerUser = None
    linewidth: float = 0

    path_powers_db: Sequence[float] = (0, -3, -6)
    max_first_delay: int = 0
    delay_spread: float | None = None
    max_angle_deg: float = 60
    angles_deg: PerUser = None
    fading: str = "rayleigh"
    doppler: float = 1e-4
    channels: Any = None
    one_transmitter: bool = False
    cluster_deg: float | None = None

    jammer: Any = "tone"
    jammer_db: float = 20
    front_end: Any = "ideal"

    def __post_init__(self) -> None:
        checked = vars(self)
        for name, (least, most) in _COUNTS.items():
            checked[name] = check_whole(name, checked[name], most, least)
        for name, (low, high) in _NUMBERS.items():
            checked[name] = check_real(name, checked[name], low, high)
        for name, (low, high) in _OPTIONAL_NUMBERS.items():
            if str(checked[name]).lower() == "none":  # TOML and --set have no None.
                checked[name] = None
            else:
                checked[name] = check_real(name, checked[name], low, high)
        for name, words in _WORDS.items():
            checked[name] = check_word(name, checked[name], words)
        for name, (low, high) in _PER_USER.items():
            checked[name] = _per_user(name, checked[name], self.users, low, high)
        powers = as_list(self.path_powers_db)
        check_whole("the number of path_powers_db", len(powers), MAX_PATHS)
        checked["path_powers_db"] = tuple(
            check_real("path_powers_db", power, -MAX_DB, MAX_DB) for power in powers
        )
        jammers = make_jammers(self.jammer)
        checked["jammer"] = self.jammer.strip().lower() if isinstance(self.jammer, str) else jammers
        front_end = make_front_end(self.front_end)
        is_preset = isinstance(self.front_end, str)
        checked["front_end"] = self.front_end.strip().lower() if is_preset else front_end
        if self.packet_symbols is not None:
            checked["packet_symbols"] = check_whole(
                "packet_symbols", self.packet_symbols, MAX_SYMBOLS
            )
        self._check_paths()
        self._check_sharing()
        self._check_packet()

    def _check_paths(self) -> None:
        paths = len(self.path_powers_db)
        window = self.chips + self.channel_chips
        check_memory("the users' signatures", 32 * self.users * paths * window * self.antennas)
        if self.channels is not None:
            read_channels(self.channels, self.channel_chips - self.max_first_delay, self.antennas)
        elif self.delay_spread is not None:
            if self.max_first_delay + self.delay_spread > self.channel_chips - 1:
                raise InputError(
                    f"delay_spread = {self.delay_spread:g} with max_first_delay = "
                    f"{self.max_first_delay} does not fit in channel_chips = {self.channel_chips}; "
                    "raise that, or lower delay_spread"
                )
        elif self.max_first_delay + paths > self.channel_chips:
            raise InputError(
                f"{paths} paths with max_first_delay = {self.max_first_delay} do not fit in "
                f"channel_chips = {self.channel_chips}; raise it, or shorten path_powers_db"
            )

    def _check_sharing(self) -> None:
        if not isinstance(self.one_transmitter, bool):
            raise InputError(f"one_transmitter must be true or false, not {self.one_transmitter!r}")
        for name in ("angles_deg", "offsets"):
            if self.one_transmitter and isinstance(getattr(self, name), tuple):
                raise InputError(f"with one_transmitter, {name} takes one value for all users")
        for name in _OPTIONAL_NUMBERS:
            if self.channels is not None and getattr(self, name) != getattr(type(self), name):
                raise InputError(f"{name} shapes random paths, and channels replaces those")

    def _check_packet(self) -> None:
        if self.training_symbols > (self.packet_symbols or math.inf):
            raise InputError(
                f"training_symbols ({self.training_symbols}) is more than "
                f"packet_symbols ({self.packet_symbols})"
            )
        if self.pilot_every and not self.training_symbols:
            raise InputError("pilot_every needs training_symbols, which give the pilots' values")
        check_whole("chips times code_symbols", self.chips * self.code_symbols, MAX_CHIPS)
        if self.code_family != "random":
            family_bits(self._codes(0))

    @property
    def jammers(self) -> tuple[Jammer, ...]:
        """`jammer`, in whatever form it was given, as a tuple of jammers."""
        return make_jammers(self.jammer)

    @classmethod
    def setting_names(cls) -> tuple[str, ...]:
        """The fields, and the dotted keys that reach into the jammers and the front end."""
        return (*(field.name for field in fields(cls)), *_DOTTED_KEYS)

    def replace(self: Kind, **changes: Any) -> Kind:
        """A copy with these fields changed."""
        return self.from_dict(vars(self) | check_keys("scenario", changes, self.setting_names()))

    @classmethod
    def from_dict(cls: type[Kind], table: Mapping[str, Any]) -> Kind:
        """The reference scenario with the fields in `table` changed.

        A key such as "jammer.frequency" sets that on every jammer that has it, and one such as
        "front_end.bits" changes the front end.
        """
        if not isinstance(table, Mapping):
            raise InputError(f"a scenario must be a table of settings, not {table!r}")
        given = check_keys("scenario", table, cls.setting_names())
        if for_front_end := _take_dotted(given, _FRONT_END):
            front_end = make_front_end(given.get("front_end", cls.front_end))
            given["front_end"] = replace(front_end, **for_front_end)
        if for_jammers := _take_dotted(given, _JAMMER):
            given["jammer"] = with_settings(
                make_jammers(given.get("jammer", cls.jammer)), for_jammers
            )
        return cls(**given)

    def to_dict(self) -> dict[str, Any]:
        """Every field, as plain values that `from_dict` takes."""
        return {name: plain(value) for name, value in vars(self).items()}

    def _codes(self, seed: int) -> dict[str, Any]:
        length = self.chips * self.code_symbols
        codes = {"family": self.code_family, "users": self.users, "chips": length}
        return codes | {"seed": seed} if self.code_family == "random" else codes

    def make_link(self, seed: int = 0) -> Link:
        """The link of this scenario, with random codes and training from `seed`."""
        seed = check_whole("seed", seed, MAX_SEED, 0)
        return Link(
            self.modulation,
            self._codes(seed),
            self.channel_chips,
            training={"length": self.training_symbols, "seed": seed},
            packet_symbols=self.packet_symbols,
            pilot_every=self.pilot_every,
            spreading=self.chips,
        )

    def for_link(self: Kind, link: Link, **changes: Any) -> Kind:
        """A copy that takes its sizes and packet layout from `link`."""
        return self.replace(
            **changes
            | {
                "users": link.users,
                "chips": link.chips,
                "code_symbols": link.code_symbols,
                "channel_chips": link.channel_chips,
                "modulation": link.modulation,
                "code_family": "random",
                "packet_symbols": link.packet_symbols,
                "training_symbols": len(link.training),
                "pilot_every": link.pilot_every,
            }
        )


_JAMMER, _FRONT_END = "jammer.", "front_end."
_DOTTED_KEYS = (
    *{_JAMMER + field.name: None for kind in KINDS.values() for field in fields(kind)},
    *(_FRONT_END + name for name in FRONT_END_SETTINGS),
)
KEYS = Scenario.setting_names()


def refuse_link_fields(settings: Mapping[str, Any], link_name: str) -> None:
    for name in _LINK_FIELDS.split():
        if name in settings:
            raise InputError(f"{name} comes from {link_name}, so it cannot be set here")


def _take_dotted(table: dict[str, Any], prefix: str) -> dict[str, Any]:
    keys = [key for key in table if key.startswith(prefix)]
    return {key.removeprefix(prefix): table.pop(key) for key in keys}


def _per_user(name: str, given: PerUser, users: int, low: float, high: float) -> PerUser:
    if given is None:
        return None
    values = [
        math.inf
        if high == math.inf and value in (None, high)
        else check_real(name, value, low, high)
        for value in as_list(given)
    ]
    if len(values) not in (1, users):
        raise InputError(f"{name} has {len(values)} values for {users} users")
    return tuple(values) if values[1:] else values[0]
