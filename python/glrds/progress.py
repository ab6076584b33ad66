"""A progress bar for long work, drawn only where a person is watching."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SHOW_AFTER_S = 1.0


class Progress:
    """What `progress` yields."""

    def __init__(self, bar: Any = None) -> None:
        self._bar = bar

    def advance(self, count: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(count)

    def clear(self) -> None:
        """Call before printing a line. The bar comes back as the work advances."""
        if self._bar is not None:
            self._bar.clear()


@contextmanager
def progress(
    label: str, total: int | None, unit: str = "samples", *, show: bool = True
) -> Iterator[Progress]:
    """A bar on standard error, if that is a terminal. With no `total` it shows a count and a rate.

    It appears after a second, makes way for warnings, and is erased at the end.
    """
    if not (show and sys.stderr.isatty()):
        yield Progress()
        return
    from tqdm import tqdm

    style = {"unit": f" {unit}", "unit_scale": True, "dynamic_ncols": True, "leave": False}
    show_warning = warnings.showwarning
    with tqdm(desc=label, total=total, delay=_SHOW_AFTER_S, miniters=1, **style) as bar:

        def show_on_a_clear_line(*warning: Any, **details: Any) -> None:
            bar.clear()
            show_warning(*warning, **details)

        warnings.showwarning = show_on_a_clear_line
        try:
            yield Progress(bar)
        finally:
            warnings.showwarning = show_warning
