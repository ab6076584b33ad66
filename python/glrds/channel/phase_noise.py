"""An oscillator's phase noise, as a random walk that can be evaluated at any symbol."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .streams import generator

_STEPS = 256  # Each level divides one step of the level above into this many.
_LEVELS = 7  # 256**7 symbols is more than any run has.


def step_cycles(linewidth: float) -> float:
    """The standard deviation, in cycles, of the phase's change over one symbol.

    A Lorentzian line whose full width is `linewidth` cycles per symbol adds a variance of
    2 pi linewidth square radians with each symbol.
    """
    return float(np.sqrt(linewidth / (2 * np.pi)))


class PhaseNoise:
    """Independent Wiener processes, by Levy's construction: coarse steps come first, and Brownian
    bridges fill them in. So a symbol's phase does not depend on which others were asked for."""

    def __init__(self, oscillators: int, linewidth: float, seed: int) -> None:
        self._oscillators, self._step, self._seed = oscillators, step_cycles(linewidth), seed
        self._latest: dict[int, tuple[int, NDArray[np.float64]]] = {}

    def _walk(self, level: int, index: int) -> NDArray[np.float64]:
        """(_STEPS + 1, oscillators) cycles at the symbols (index _STEPS + i) _STEPS**level."""
        if level in self._latest and self._latest[level][0] == index:
            return self._latest[level][1]
        rng = generator(self._seed, "phase noise", level, index)
        steps = rng.standard_normal((self._oscillators, _STEPS)).T
        walk = np.zeros((_STEPS + 1, self._oscillators))
        walk[1:] = steps.cumsum(axis=0) * self._step * _STEPS ** (level / 2)
        if level + 1 < _LEVELS:
            first, last = self._walk(level + 1, index // _STEPS)[index % _STEPS :][:2]
            walk += first + np.linspace(0, 1, _STEPS + 1)[:, None] * (last - first - walk[-1])
        self._latest[level] = index, walk
        return walk

    def cycles(self, symbols: ArrayLike) -> NDArray[np.float64]:
        """(n, oscillators) phases at n symbol indices; 0 up to symbol 0."""
        walks, rows = np.divmod(np.maximum(symbols, 0), _STEPS)
        cycles = np.empty((len(rows), self._oscillators))
        for index in np.unique(walks):
            cycles[walks == index] = self._walk(0, int(index))[rows[walks == index]]
        return cycles
