"""Where a study's KEY = VALUE goes: to the scenario, its jammers, or the receivers.

`snr_db` is the scenario's, `jammer.duty` is for its jammers, `rank` is for every receiver that has
a rank and does not set its own, and `mswf.rank` is for that receiver alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..channel import Recorded, Scenario
from ..channel.jammers import Jammer, plain
from ..channel.scenario import KEYS as SCENARIO_KEYS
from ..channel.waveforms import read_recording
from ..errors import InputError, unknown_name
from ..link.sequences import is_path
from ..link.text import read_table
from ..receivers import NAMED_RECEIVERS
from .description import KEYS
from .entrants import Entrant, spelling_in

Layers = Sequence[Mapping[str, Any]]


def is_scenario_key(key: str) -> bool:
    return key in SCENARIO_KEYS


def _setting_of(entrant: Entrant, key: str) -> str | None:
    target, _, name = key.rpartition(".")
    is_meant = target in ("", entrant.name) and not is_scenario_key(key)
    return spelling_in(entrant.receiver, name) if is_meant else None


def check_parameter(key: str, entrants: Sequence[Entrant]) -> None:
    """Refuse a key that is unknown, or that would silently change nothing."""
    if is_scenario_key(key):
        return
    if key in KEYS:
        raise InputError(
            f"{key} is a key of the study: give it above the first table, or by its flag"
        )
    reached = [(entrant, name) for entrant in entrants if (name := _setting_of(entrant, key))]
    if any(name not in entrant.settings for entrant, name in reached):
        return
    if reached:
        raise InputError(f"{key} would change nothing: each receiver that has it sets its own")
    owners = [
        name
        for name, receiver in NAMED_RECEIVERS.items()
        if key.removeprefix(f"{name}.") in receiver.parameters
    ]
    if owners:
        raise InputError(f"no receiver in this study has {key}; it belongs to {', '.join(owners)}")
    settings = [
        f"{entrant.name}.{name}" if "." in key else name
        for entrant in entrants
        for name in entrant.receiver.parameters
    ]
    jammers_too = [name for name in SCENARIO_KEYS if "." in key or "." not in name]
    raise unknown_name("parameter", key, [*jammers_too, *settings])


def settings_for(entrant: Entrant, layers: Layers) -> dict[str, Any]:
    """Later layers win, then a key that names the receiver, and the entrant's own above all."""
    settings = {}
    for layer in layers:
        for key in sorted(layer, key=lambda key: "." in key):
            if name := _setting_of(entrant, key):
                settings[name] = layer[key]
    return settings | dict(entrant.settings)


class ScenarioMaker:
    """Makes scenarios that hold their files' contents. Each file is read once, so a worker needs
    none, and an edit to one cannot reach a study that is running."""

    def __init__(self) -> None:
        self.files: dict[Path, Any] = {}

    def make(self, layers: Layers) -> Scenario:
        given = {k: v for layer in layers for k, v in layer.items() if is_scenario_key(k)}
        scenario = Scenario.from_dict(given)
        channels = scenario.channels
        if channels is not None:
            channels = self._content(channels, read_table)
        jammers = tuple(
            replace(jammer, samples=self._content(jammer.samples, read_recording))
            if isinstance(jammer, Recorded)
            else jammer
            for jammer in scenario.jammers
        )
        return scenario.replace(channels=channels, jammer=jammers)

    def _content(self, given: Any, read: Any) -> Any:
        if not is_path(given):
            return np.asarray(given)
        if Path(given) not in self.files:
            self.files[Path(given)] = read(given)
        return self.files[Path(given)]


def shown(value: Any) -> int | float | str:
    """A swept value for tables and axes: the number, or else a short text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, Jammer):
        defaults = {field.name: field.default for field in fields(value)}
        value = {k: v for k, v in plain(value).items() if v != defaults.get(k)}
    if isinstance(value, Mapping):
        return " ".join(str(v) if k == "kind" else f"{k}={shown(v)}" for k, v in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(str(shown(item)) for item in value)}]"
    return " ".join(str(value).split())
