"""The settings of unslotted traffic. The defaults are the reference cell."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from ..errors import InputError
from ..link import Link
from ..link.checks import MAX_SYMBOLS, check_positive, check_real, check_whole
from .scenario import Scenario

DEFAULT_CHIP_RATE = 1.2e6
MAX_CLOCK_PPM = 1000

_USUAL_PACKETS = 3
_USUAL_DELAY_SPREAD = 4
_USUAL_OFFSET_HZ = 2000
_SEARCH_MARGIN = 1.1  # The link's search reaches this much further than the radios' carriers.
_NOT_FOR_SEPARATE_RADIOS = {
    "max_offset": "give max_offset_hz",
    "linewidth": "give linewidth_hz",
    "one_transmitter": "each user is a radio of its own",
    "cluster_deg": "each packet draws its own paths; narrow max_angle_deg",
    "max_first_delay": "each radio starts when it likes",
}


@dataclass(frozen=True, kw_only=True)
class Traffic(Scenario):
    """A scenario in which each user is a radio, with a start, a clock and a carrier of its own.

    docs/channel.md has a table of the fields. Each radio sends `packets` packets, with silences
    of about `silence` packets between them. With `load`, the silences are exponential instead,
    and that many radios are on the air on average. No packet starts after `seconds`.
    """

    access: ClassVar[str] = "unslotted"

    packet_symbols: int | None = 600
    training_symbols: int = 64
    pilot_every: int = 10
    power_spread_db: float = 0
    power_range_db: float = 10
    delay_spread: float | None = _USUAL_DELAY_SPREAD

    packets: int | None = None
    load: float | None = None
    seconds: float | None = None
    silence: float = 0.1
    clock_ppm: float = 20
    max_offset_hz: float | None = None
    linewidth_hz: float = 0
    payloads: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checked = vars(self)
        for name, instead in _NOT_FOR_SEPARATE_RADIOS.items():
            if checked[name] != getattr(Scenario, name):
                raise InputError(f"unslotted traffic has no {name}: {instead}")
        if not (self.packet_symbols and self.training_symbols):
            raise InputError("unslotted traffic needs packet_symbols and training_symbols")
        if self.packets is not None:
            checked["packets"] = check_whole("packets", self.packets, MAX_SYMBOLS, 0)
        if self.load is not None:
            name = f"load, the mean number of the {self.users} radios that are on the air,"
            checked["load"] = check_real(name, self.load, 0, self.users)
        if self.seconds is not None:
            checked["seconds"] = check_positive("seconds", self.seconds)
        if self.max_offset_hz is not None:
            checked["max_offset_hz"] = check_real("max_offset_hz", self.max_offset_hz, 0)
        checked["silence"] = check_real("silence", self.silence, 0, 1e6)
        checked["clock_ppm"] = check_real("clock_ppm", self.clock_ppm, 0, MAX_CLOCK_PPM)
        checked["linewidth_hz"] = check_real("linewidth_hz", self.linewidth_hz, 0, 1e6)
        if not isinstance(self.payloads, bool):
            raise InputError(f"payloads must be true or false, not {self.payloads!r}")

    @property
    def packet_limit(self) -> float:
        """The most packets that one radio sends."""
        if self.packets is not None:
            return self.packets
        return _USUAL_PACKETS if self.load is None and self.seconds is None else math.inf

    def make_link(self, seed: int = 0) -> Link:
        """An unslotted link at 1.2 Mchip/s, whose search covers the radios' carriers."""
        largest = _USUAL_OFFSET_HZ if self.max_offset_hz is None else self.max_offset_hz
        changes = {"access": "unslotted", "chip_rate": DEFAULT_CHIP_RATE}
        return super().make_link(seed).replace(**changes, max_offset_hz=_search_hz(largest))

    def for_link(self, link: Link, **changes: Any) -> "Traffic":
        """The usual delay spread shrinks to fit a link with a short channel."""
        is_random = changes.get("channels", self.channels) is None
        if is_random and self.delay_spread == _USUAL_DELAY_SPREAD:
            changes.setdefault("delay_spread", min(_USUAL_DELAY_SPREAD, link.channel_chips - 1))
        return super().for_link(link, **changes)

    def with_wide_enough_search(self, link: Link) -> Link:
        if self.max_offset_hz is None or self.max_offset_hz <= _searched_hz(link):
            return link
        return link.replace(max_offset_hz=_search_hz(self.max_offset_hz))

    def largest_offset_hz(self, link: Link) -> float:
        """`max_offset_hz`, or else a little less than the link searches."""
        if self.max_offset_hz is not None:
            return self.max_offset_hz
        return _searched_hz(link) / _SEARCH_MARGIN


def _search_hz(largest_offset_hz: float) -> float:
    return float(round(_SEARCH_MARGIN * largest_offset_hz))


def _searched_hz(link: Link) -> float:
    one_percent = 0.01 * (link.chip_rate or DEFAULT_CHIP_RATE) / link.chips
    return one_percent if link.max_offset_hz is None else link.max_offset_hz
