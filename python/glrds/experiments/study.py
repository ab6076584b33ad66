"""A study, checked whole and laid out as points and jobs before any run starts."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..channel import Scenario, simulate
from ..errors import InputError, ignoring_warnings
from ..limits import check_memory
from ..link.checks import MAX_SEED, MAX_SYMBOLS, check_whole
from ..measure import mmse_bound
from ..receivers import CustomReceiver
from .custom import describe_failure
from .description import MAX_POINTS, flat_table, sweep_values
from .entrants import BOUND, Entrant, read_entrants
from .fingerprint import fingerprint
from .parameters import ScenarioMaker, check_parameter, is_scenario_key, settings_for, shown
from .trial import Job, Span

DEFAULT_RUNS = 20
MAX_RUNS = 10**8
MAX_WINDOWS = 100


@dataclass(frozen=True)
class Point:
    """One case at one value of each swept key. `keys` gives the store's key for each label."""

    case: str
    values: Mapping[str, Any]
    job: Job
    keys: Mapping[str, str]


@dataclass(frozen=True)
class Study:
    title: str
    seeds: range
    swept: tuple[str, ...]
    points: tuple[Point, ...]
    jobs: tuple[Job, ...]
    names: Mapping[str, str]  # the receiver behind each label
    files: tuple[Path, ...]


def plan_study(asked: Mapping[str, Any], custom: Sequence[type[CustomReceiver]] = ()) -> Study:
    """`asked` is a description, as `overlay` gives it."""
    runs = check_whole("runs", asked.get("runs", DEFAULT_RUNS), MAX_RUNS)
    seed = check_whole("seed", asked.get("seed", 0), MAX_SEED - MAX_RUNS, 0)
    entrants = read_entrants(asked.get("receivers"), custom)
    cases = _cases(asked.get("cases", [{}]))
    sweep = {key: sweep_values(key, given) for key, given in asked["sweep"].items()}
    _check_parameters(asked, cases, sweep, entrants)

    maker = ScenarioMaker()
    jobs: dict[str, Job] = {}
    points = []
    for case, changes in cases.items():
        for chosen in itertools.product(*sweep.values()):
            swept = dict(zip(sweep, chosen, strict=True))
            values = {key: shown(value) for key, value in swept.items()}
            layers = [asked["scenario"], asked["settings"], changes, swept]
            try:
                scenario = maker.make(layers)
                job = _job(scenario, _windows(asked.get("windows"), scenario), seed, jobs)
                keys = {e.label: _enter(job, e, layers, seed) for e in entrants}
            except InputError as error:
                place = point_title(case, values)
                raise InputError(f"at {place}: {error}" if place else str(error)) from None
            points.append(Point(case, values, job, keys | {BOUND: job.bound_key}))
    return Study(
        title=str(asked.get("title", "")),
        seeds=range(seed, seed + runs),
        swept=tuple(sweep),
        points=tuple(points),
        jobs=tuple(jobs.values()),
        names={entrant.label: entrant.name for entrant in entrants} | {BOUND: BOUND},
        files=tuple(maker.files),
    )


def point_title(case: str, values: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, [case, *(f"{key} = {value}" for key, value in values.items())]))


def _cases(given: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError("cases must be a list of tables; start each with [[cases]]")
    cases: dict[str, dict[str, Any]] = {}
    for entry in given:
        changes = flat_table("a case", entry)
        label = changes.pop("label", None)
        if label is None:
            label = point_title("", {key: shown(value) for key, value in changes.items()})
        label = " ".join(str(label).split()) or ("reference" if len(given) > 1 else "")
        if label in cases:
            raise InputError(f"the case {label!r} is listed twice")
        cases[label] = changes
    return cases


def _check_parameters(
    asked: Mapping[str, Any],
    cases: Mapping[str, Mapping[str, Any]],
    sweep: Mapping[str, list[Any]],
    entrants: Sequence[Entrant],
) -> None:
    for table in (asked["scenario"], asked["settings"], *cases.values(), sweep):
        for key in table:
            check_parameter(key, entrants)
    for key in asked["scenario"]:
        if not is_scenario_key(key):
            raise InputError(f"{key!r} is a receiver's setting; put it in the [settings] table")
    for key, values in sweep.items():
        labels = [shown(value) for value in values]
        for label in labels:
            if labels.count(label) > 1:
                raise InputError(f"the sweep of {key} has {label} twice")
        if any(key in changes for changes in cases.values()):
            raise InputError(f"{key} is both swept and set by a case")
    count = len(cases) * math.prod(map(len, sweep.values()))
    check_whole("the number of points in a study", count, MAX_POINTS)


def _windows(given: Any, scenario: Scenario) -> tuple[Span, ...]:
    if given is None:
        if scenario.packet_symbols in (None, scenario.training_symbols):
            raise InputError("the packet is endless or all training; give the windows to score")
        given = [[scenario.training_symbols, scenario.packet_symbols]]
    is_list = isinstance(given, list | tuple)
    if not is_list or all(isinstance(item, int | float) for item in given):
        given = [given]
    check_whole("the number of windows", len(given), MAX_WINDOWS)
    return tuple(dict.fromkeys(_window(window, scenario) for window in given))


def _window(given: Any, scenario: Scenario) -> Span:
    if isinstance(given, str) and (ends := re.fullmatch(r"\s*(\d{1,18})\D+(\d{1,18})\s*", given)):
        given = [int(end) for end in ends.groups()]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"a window is [START, STOP] or START-STOP, not {given!r}")
    start, stop = (check_whole("a window's end", end, MAX_SYMBOLS, 0) for end in given)
    if start >= stop:
        raise InputError(f"the window {start}-{stop} is empty")
    if stop > (scenario.packet_symbols or stop):
        raise InputError(
            f"the window {start}-{stop} ends after packet_symbols ({scenario.packet_symbols})"
        )
    return start, stop


def _job(scenario: Scenario, windows: tuple[Span, ...], seed: int, jobs: dict[str, Job]) -> Job:
    """Points with the same scenario share a job, so that each draw is simulated once."""
    key = fingerprint(scenario, windows)
    if key not in jobs:
        job = Job(scenario, windows, key, {})
        per_symbol = scenario.chips * scenario.antennas + 4 * scenario.users + 8
        check_memory(f"a run of {job.symbols} symbols", 16 * job.symbols * per_symbol)
        # Some faults show only once a channel is drawn.
        mmse_bound(simulate(scenario, seed, symbols=1), [])
        jobs[key] = job
    return jobs[key]


def _enter(job: Job, entrant: Entrant, layers: Sequence[Mapping[str, Any]], seed: int) -> str:
    link, settings = job.scenario.make_link(seed), settings_for(entrant, layers)
    try:
        with ignoring_warnings():
            resolved = entrant.receiver.check(link, job.scenario.antennas, **settings)
    except InputError as error:
        raise InputError(f"{entrant.label}: {error}") from None
    except Exception as error:
        raise InputError(f"{entrant.label} cannot start: {describe_failure(error)}") from error
    key = fingerprint(job.bound_key, entrant.name, entrant.receiver, resolved)
    job.entrants.setdefault(key, replace(entrant, settings=resolved))
    return key
