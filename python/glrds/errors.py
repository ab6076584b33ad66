"""How the package reports bad input and doubtful data."""

import difflib
import functools
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class GlrdsWarning(UserWarning):
    """Processing goes on, but the result may not be what the user expects."""


def warn(message: str) -> None:
    warnings.warn(message, GlrdsWarning, stacklevel=3)


_held_symptoms: list[list[str]] = []


def symptom(message: str) -> None:
    """Warn of trouble that may have a deeper cause, unless somebody is looking for that."""
    if not _held_symptoms:
        warn(message)
    elif message not in _held_symptoms[-1]:
        _held_symptoms[-1].append(message)


@contextmanager
def holding_symptoms() -> Iterator[list[str]]:
    """Collects symptoms from every thread. Those still in the list at the end are warned of."""
    held: list[str] = []
    _held_symptoms.append(held)
    try:
        yield held
    finally:
        _held_symptoms[:] = [other for other in _held_symptoms if other is not held]
        for message in held:
            symptom(message)


class RepeatedWarnings:
    """Warns the first time that each kind of trouble happens, and counts the other times."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def warn(self, kind: str, message: str = "") -> None:
        """`kind` is a clause such as "samples were lost". `message` may say it in more detail."""
        self._counts[kind] += 1
        if self._counts[kind] == 1:
            warn(message or kind)

    def report(self) -> None:
        """Give the count of each kind that happened more than once, and start again."""
        counts, self._counts = self._counts, Counter()
        for kind, count in counts.items():
            if count > 1:
                warn(f"{kind} {count} times in all")


@functools.cache
def one_line_warnings() -> None:
    """Have Python show our warnings without a file name and a line of source."""
    usual = warnings.formatwarning

    def format_warning(message: Any, category: type[Warning], *where: Any, **more: Any) -> str:
        if issubclass(category, GlrdsWarning):
            return f"glrds: warning: {message}\n"
        return usual(message, category, *where, **more)

    warnings.formatwarning = format_warning  # type: ignore[assignment]


def one_line_errors() -> None:
    """For scripts: bad input that nothing catches ends the program with a line, not a traceback."""
    usual = sys.excepthook

    def show(kind: type[BaseException], error: BaseException, traceback: Any) -> None:
        if isinstance(error, InputError):
            print(f"glrds: error: {error}", file=sys.stderr)
        else:
            usual(kind, error, traceback)

    sys.excepthook = show
    one_line_warnings()


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GlrdsWarning)
        yield


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name: it offers the nearest valid one, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {by_lower_case[nearest[0]]!r}?")
    choices = ", ".join(by_lower_case.values()) or "none"
    return InputError(f"unknown {kind} {name!r}; choose from: {choices}")
