"""A receiver as it enters a study: a class, its settings and the label that it is shown by."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, unknown_name
from ..receivers import NAMED_RECEIVERS, RECEIVERS, CustomReceiver, Receiver, receiver_class

GENIE = "genie-aided"
BOUND = "bound"


@dataclass(frozen=True)
class Entrant:
    label: str
    name: str
    receiver: type[Receiver]
    settings: Mapping[str, Any]

    @property
    def is_genie_aided(self) -> bool:
        return self.name == GENIE


def split_assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"expected KEY=VALUE, not {text!r}")
    return key.strip().lower(), value.strip()


def read_entrants(entries: Any, custom: Sequence[type[CustomReceiver]]) -> list[Entrant]:
    """Each entry is "NAME KEY=VALUE ...", a class, or a table of name, label and settings."""
    known = _known_receivers(custom)
    if entries is None:
        entries = list(dict.fromkeys([*RECEIVERS, *map(_name_of, custom)]))
    if not isinstance(entries, list | tuple):
        entries = [entries]
    if not entries:
        raise InputError("a study needs at least one receiver")
    entrants = [_entrant(table, known) for entry in entries for table in _tables(entry)]
    labels = [BOUND]
    for entrant in entrants:
        if entrant.label in labels:
            raise InputError(f"{entrant.label!r} is listed twice; give one another label")
        labels.append(entrant.label)
    return entrants


def _known_receivers(custom: Sequence[type[CustomReceiver]]) -> dict[str, type[Receiver]]:
    known: dict[str, type[Receiver]] = {**RECEIVERS, GENIE: RECEIVERS["glrds"]}
    for receiver in custom:
        if known.setdefault(_name_of(receiver), receiver) is not receiver:
            raise InputError(f"the name {receiver.name!r} is taken; rename that class")
    # A class of the user's may already be called rals, and keeps that name.
    return known | {name: kind for name, kind in NAMED_RECEIVERS.items() if name not in known}


def _name_of(receiver: type) -> str:
    if not hasattr(receiver_class(receiver), "name"):
        raise InputError(f"{receiver.__name__} is a base class; give a subclass of it")
    return receiver_class(receiver).name.lower()


def spelling_in(receiver: type[Receiver], key: str) -> str | None:
    """Keys arrive in lower case, but a custom receiver may name a setting "D"."""
    return next((name for name in receiver.parameters if name.lower() == key.lower()), None)


def _tables(entry: Any) -> list[dict[str, Any]]:
    if isinstance(entry, Mapping):
        return [dict(entry)]
    if isinstance(entry, type):
        return [{"name": entry}]
    if not isinstance(entry, str) or not entry.strip():
        raise InputError(f"a receiver is a name or a table with a name, not {entry!r}")
    if "=" not in entry:
        return [{"name": name} for name in entry.replace(",", " ").replace(";", " ").split()]
    try:
        name, *assignments = shlex.split(entry)
    except ValueError as error:
        raise InputError(f"receiver {entry!r}: {str(error).lower()}") from None
    table = dict(map(split_assignment, assignments))
    if len(table) < len(assignments):
        raise InputError(f"receiver {entry!r} has a setting twice")
    return [{**table, "name": name}]


def _entrant(table: dict[str, Any], known: Mapping[str, type[Receiver]]) -> Entrant:
    if "name" not in table:
        raise InputError(f"the receiver {table} needs a name")
    given, label = table.pop("name"), table.pop("label", None)
    receiver: type[Receiver]
    if isinstance(given, type):
        name, receiver = _name_of(given), given
    elif (name := str(given).strip().lower()) in known:
        receiver = known[name]
    else:
        hint = " (name the file of your own receiver with --custom)"
        error = unknown_name("receiver", given, known)
        raise error if str(error).endswith("?") else InputError(f"{error}{hint}")
    settings = {}
    for key, value in table.items():
        if not (spelling := spelling_in(receiver, str(key))):
            raise unknown_name(f"{name} setting", key, [*receiver.parameters, "label"])
        settings[spelling] = value
    if label is None:
        label = " ".join([name, *(f"{key}={value}" for key, value in table.items())])
    label = " ".join(str(label).split()) or name
    if name == GENIE:
        label += "" if GENIE in label.lower() else f" ({GENIE})"
        if str(settings.setdefault("basis", "window")).lower() != "window":
            raise InputError(f"the {GENIE} rule is the paper's, and has only basis=window")
    return Entrant(label, name, receiver, settings)
