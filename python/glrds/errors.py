"""How the package reports bad input and doubtful data."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class GlrdsWarning(UserWarning):
    """Processing goes on, but the result may not be what the user expects."""


def warn(message: str) -> None:
    warnings.warn(message, GlrdsWarning, stacklevel=3)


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
