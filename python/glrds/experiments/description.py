"""What a study asks for, from a file, a shipped name, or keywords laid over either."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..channel import Scenario
from ..errors import InputError, unknown_name
from ..link.checks import check_keys, check_whole
from ..link.tables import parse_number
from ..link.text import parse_value, read_toml, with_numbers
from ..outputs import PathLike

FORMAT = 1
MAX_POINTS = 2000
SHIPPED = Path(__file__).parent / "studies"
KEYS = "format title receivers runs seed windows scenario settings cases sweep".split()
_TABLES = ("scenario", "settings", "sweep")
_PATH_KEYS = ("channels", "samples", "jammer.samples")
_TEXT_KEYS = ("title", "label", "receivers", "windows", "codes", *_PATH_KEYS)


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}


def find_study(study: PathLike) -> Path:
    """A file of that name if there is one, or else the shipped study."""
    path, shipped = Path(study), shipped_studies()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    if path.name.lower() not in shipped:
        raise unknown_name("study", str(study), shipped)
    return shipped[path.name.lower()]


def read_description(path: Path) -> dict[str, Any]:
    table = _with_numbers(read_toml(path))
    try:
        if "format" not in table:
            check_keys("study", table, KEYS)
            raise InputError(f"the key 'format' is missing; start the file with format = {FORMAT}")
        if (found := check_whole("format", table["format"], 10**6)) > FORMAT:
            raise InputError(f"it has format {found}; this release reads format {FORMAT}")
        return overlay({}, _anchored(table, path.parent))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _with_numbers(table: dict[str, Any]) -> dict[str, Any]:
    """Unquote the numbers, but leave a sweep that is given as text to `sweep_values`."""
    unquoted = dict(with_numbers(table, _TEXT_KEYS))
    if isinstance(table.get("sweep"), dict):
        unquoted["sweep"] = {
            key: values if isinstance(values, str) else with_numbers(values, (), key in _TEXT_KEYS)
            for key, values in flat_table("sweep", table["sweep"]).items()
        }
    return unquoted


def overlay(description: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and all else is replaced. Setting a swept key ends its sweep."""
    changes = {key: value for key, value in changes.items() if value is not None}
    for key in changes.keys() & vars(Scenario).keys() - vars(object).keys():
        raise InputError(f"{key!r} belongs in the [scenario] table")
    if "custom" in changes:
        raise InputError("a study cannot load Python; name the file with --custom")
    merged = {**description, **check_keys("study", changes, KEYS)}
    tables = {name: flat_table(name, changes.get(name, {})) for name in _TABLES}
    for name, table in tables.items():
        merged[name] = {**description.get(name, {}), **table}
    if not isinstance(changes.get("scenario"), Scenario):
        for key in {*tables["scenario"], *tables["settings"]} - tables["sweep"].keys():
            merged["sweep"].pop(key, None)
    return merged


def flat_table(name: str, table: Any) -> dict[str, Any]:
    """TOML reads `mswf.rank = 4` as a table inside a table; here it is one key."""
    if isinstance(table, Scenario):
        return dict(vars(table))
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a table of KEY = VALUE, not {table!r}")
    flat: dict[str, Any] = {}
    for key, value in table.items():
        key = str(key).strip().lower()
        if isinstance(value, Mapping) and not (key == "jammer" and "kind" in value):
            flat |= {f"{key}.{inner}".lower(): item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Paths in a file are relative to that file."""
    if isinstance(value, dict):
        return {name: _anchored(item, folder, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_anchored(item, folder, key) for item in value]
    return folder / value if key in _PATH_KEYS and isinstance(value, str) else value


def typed_value(text: str) -> Any:
    """One value as typed in a flag or in quotes, where a comma can only be a decimal one."""
    number = parse_number(text.strip()) if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", text) else None
    return parse_value(text) if number is None else number.real


def sweep_values(key: str, given: Any) -> list[Any]:
    """A list, or text: "0,4,8", "0,5; 1; 1,5" or START:STEP:STOP with both ends included."""
    if isinstance(given, str):
        if re.fullmatch(r"[-+\d.,eE\s]+(:[-+\d.,eE\s]+)+", given):
            return _stepped(key, given)
        if not given.lstrip().startswith("["):
            items = given.split(";" if ";" in given else ",")
            return sweep_values(key, [typed_value(item) for item in items if item.strip()])
        given = parse_value(given)
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple | range) or not given:
        raise InputError(f"the sweep of {key} needs a list of values, not {given!r}")
    check_whole(f"the number of values of {key}", len(given), MAX_POINTS)
    return [value.item() if isinstance(value, np.generic) else value for value in given]


def _stepped(key: str, text: str) -> list[Any]:
    parts = [typed_value(part) for part in text.split(":")]
    if len(parts) == 3 and all(isinstance(part, int | float) for part in parts) and parts[1]:
        start, step, stop = parts
        steps = (stop - start) / step + 1e-9
        if 1 <= steps < MAX_POINTS:
            values = [start + step * count for count in range(int(steps) + 1)]
            return [float(f"{v:.12f}") if isinstance(v, float) else v for v in values]
    raise InputError(
        f"the sweep of {key}: {text!r} is not START:STEP:STOP with 2 to {MAX_POINTS} values"
    )
