"""The paper's own recursion as a receiver: `reference.rals` inside the shared loop."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import check_memory
from ..link.checks import check_real, check_whole, check_word
from ..reference import RalsRecursion
from .custom import CustomReceiver
from .parameters import Parameter, check_names

Complex = NDArray[np.complex128]

# The mean power per chip and antenna of the reference scenario, whose jammer is most of it.
_REFERENCE_POWER = 6.8
# Where the input leaves a direction empty, its inverse grows by 1 / forget a symbol without end.
_MOST_WIND_UP = 1e12

_PARAMETERS = (
    Parameter("rank", 4, 1, 4096, whole=True, help="Columns, D."),
    Parameter("taps", 3, 1, 4096, whole=True, help="Taps in a column, I."),
    Parameter("branches", 12, 1, 1024, whole=True, help="Branches, B."),
    Parameter("passes", 2, 1, 100, whole=True, live=True, help="Passes over S and W, T."),
    Parameter("forget", 0.999, 0.5, 1, live=True, help="The forgetting factor, lambda."),
    Parameter("initial_inverse", 0.01, 1e-9, 1e9, help="Every inverse starts as this times I."),
    Parameter(
        "switching",
        "past",
        words=("past", "present"),
        help="W learns from the branch with the least past error, or, as published, the least "
        "error on the present symbol. The output never depends on the present symbol.",
    ),
    Parameter(
        "normalise",
        True,
        words=("true", "false"),
        help="Scale each packet so that its first snapshot has the reference scenario's power. "
        "Otherwise the weight of initial_inverse depends on the input's gain, as in the paper.",
    ),
)
_BY_NAME = {parameter.name: parameter for parameter in _PARAMETERS}


class RALS(CustomReceiver):
    """The paper's rank-one recursions at its published settings, in NumPy. It is slow, and for
    study: those settings cannot separate many users."""

    defaults = {parameter.name: parameter.default for parameter in _PARAMETERS}

    def reset(self) -> None:
        settings, size = self.settings, self.link.snapshot_size(self.antennas)
        rank, taps, branches = settings["rank"], settings["taps"], settings["branches"]
        if rank > size:
            raise InputError(f"rank must be at most {size}, the size of a snapshot, not {rank}")
        check_memory("rals", 64 * branches * (rank * taps) ** 2)
        self.recursion = RalsRecursion(
            size,
            self.link.users,
            rank,
            taps,
            branches,
            initial_inverse=settings["initial_inverse"],
            switch_on_present=settings["switching"] == "present",
        )
        self._gain = None if settings["normalise"] else 1.0

    def filter(self, snapshot: Complex) -> Complex:
        return self.recursion.filter(snapshot * self._gain_for(snapshot))

    def learn(self, snapshot: Complex, reference: Complex) -> None:
        recursion, self._gain = self.recursion, self._gain_for(snapshot)
        recursion.T, recursion.forget = self.settings["passes"], self.settings["forget"]
        with np.errstate(all="ignore"):
            recursion.learn(snapshot * self._gain, reference)
            limit = _MOST_WIND_UP * self.settings["initial_inverse"]
            if not max(abs(recursion.P_db).max(), abs(recursion.P_D).max()) < limit:
                recursion.start_statistics()
        if not (np.isfinite(recursion.W).all() and np.isfinite(recursion.s).all()):
            self.reset()

    def weights(self) -> Complex:
        with self._lock:
            weights = self.recursion.S @ self.recursion.W * (self._gain or 1)
        return weights.reshape(-1, self.antennas, self.link.users)

    def set(self, **settings: Any) -> None:
        check_names(self.name, settings, self.parameters)
        for name, value in self._own(settings).items():
            if not self.parameters[name].live and value != self.settings[name]:
                raise InputError(f"{name} cannot change while the receiver runs")
        super().set(**settings)

    def _gain_for(self, snapshot: Complex) -> float:
        return self._gain or math.sqrt(_REFERENCE_POWER / np.mean(abs(snapshot) ** 2))

    def _own(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        own = super()._own(settings)
        return own | {name: _checked(_BY_NAME[name], own[name]) for name in own.keys() & _BY_NAME}


def _checked(parameter: Parameter, value: Any) -> Any:
    name, low, high = parameter.name, parameter.low, parameter.high
    if low is None or high is None:
        return value if isinstance(value, bool) else check_word(name, value, parameter.words)
    if parameter.whole:
        return check_whole(name, value, int(high), int(low))
    return check_real(name, value, low, high)


RALS.title = "The paper's own recursion, in NumPy"
RALS.parameters = {**RALS.parameters, **_BY_NAME}
