"""One search for the defaults of every receiver, with the same budget, draws and objective.

scripts/python benchmarks/tune.py [RECEIVER...]

It uses seeds from 1000, which no reported figure does. docs/rivals.md explains the method.
"""

import argparse
import itertools
import warnings
from typing import Any

import numpy as np
from gnuradio import glrds
from gnuradio.glrds.channel import Draw

FIRST_SEED, DRAWS, BUDGET = 1000, 24, 36
WINDOWS = ((10, 30), (30, 100), (100, 200), (200, 500), (500, 1500))
# Taken in turn. Without the last two, NLMS and RAKE would be tuned only where they cannot work.
SCENARIOS = (
    glrds.Scenario(),
    glrds.Scenario(max_first_delay=5),
    glrds.Scenario(jammer="none"),
    glrds.Scenario(jammer="none", users=2),
)

FORGET = (0.98, 0.985, 0.99, 0.993, "auto", 0.995, 0.997, 0.998, 0.999)
LEAST_SQUARES = {
    "forget": FORGET,
    "loading": (0.003, 0.01, 0.03, 0.06, 0.1, "auto", 0.15, 0.25, 0.4, 0.6, 1),
}
# Neighbours in a tuple are similar settings. The search starts in the middle of each.
SPACES: dict[str, dict[str, tuple[Any, ...]]] = {
    "glrds": {**LEAST_SQUARES, "span": (5, 6, 7, 8, 10), "passes": (1, 2)},
    "parametric": {"forget": FORGET, "order": (1, 2, 4, 8, "auto")},
    "rls": {**LEAST_SQUARES},
    "nlms": {"step": tuple(round(0.05 * n, 2) for n in range(1, 37))},
    "rake": {"forget": tuple(round(1 - 0.1 * 0.88**n, 4) for n in range(36))},
    "eig": {**LEAST_SQUARES, "rank": (20, 25, 32, "auto"), "passes": (1, 2)},
    "mswf": {**LEAST_SQUARES, "rank": (6, 8, 10, "auto")},
    "avf": {**LEAST_SQUARES, "rank": (128, 256, 512, "auto")},
    "jio": {**LEAST_SQUARES, "rank": (4, 12, 18, 30), "passes": (1, 2)},
    # Past half of the snapshot's 75 entries, JIDF no longer decimates.
    "jidf": {**LEAST_SQUARES, "rank": (12, 25, 37), "taps": (3, 6, 12, 24), "branches": (1, 2, 4)},
}


class Objective:
    """MSE in dB above the bound, for each draw and window, then averaged over the draws.

    Averaging decibels keeps one draw that loses a user from deciding the result.
    """

    def __init__(self, draws: int) -> None:
        self.draws = [
            glrds.simulate(scenario, FIRST_SEED + index)
            for index, scenario in zip(range(draws), itertools.cycle(SCENARIOS))
        ]
        self.bound = np.mean([_bound_db(draw) for draw in self.draws], axis=0)

    def __call__(self, name: str, settings: dict[str, Any]) -> np.ndarray:
        mse_db = []
        for draw in self.draws:
            receiver = glrds.make_receiver(name, draw.link, draw.chips.shape[1], **settings)
            errors = np.abs(receiver.process(draw.snapshots) - draw.sent) ** 2
            mse_db.append([10 * np.log10(errors[first:end].mean()) for first, end in WINDOWS])
        return np.asarray(np.mean(mse_db, axis=0) - self.bound)


def _bound_db(draw: Draw) -> list[float]:
    probes = [np.linspace(first, end - 1, 8).astype(int) for first, end in WINDOWS]
    return [10 * np.log10(glrds.mmse_bound(draw, symbols).mean()) for symbols in probes]


def search(name: str, objective: Objective, budget: int) -> list[tuple[dict[str, Any], np.ndarray]]:
    """Try the untried setting nearest to the best so far, `budget` times. The best is first."""
    space = SPACES[name]
    untried = list(itertools.product(*(range(len(values)) for values in space.values())))
    best = np.array([len(values) // 2 for values in space.values()])
    tried = []
    for _ in range(min(budget, len(untried))):
        point = untried.pop(np.abs(np.array(untried) - best).sum(axis=1).argmin())
        settings = {key: space[key][step] for key, step in zip(space, point, strict=True)}
        tried.append((point, settings, objective(name, settings)))
        tried.sort(key=lambda entry: entry[2].mean())
        best = np.array(tried[0][0])
    return [(settings, excess) for _, settings, excess in tried]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("receivers", nargs="*", metavar="RECEIVER", help="default: all")
    parser.add_argument("--draws", type=int, default=DRAWS)
    parser.add_argument("--budget", type=int, default=BUDGET, help="settings tried per receiver")
    parser.add_argument("--show", type=int, default=3, help="best settings shown per receiver")
    options = parser.parse_args()
    if unknown := set(options.receivers) - set(SPACES):
        parser.error(f"no search space for {', '.join(unknown)}; choose from {', '.join(SPACES)}")
    if min(options.draws, options.budget) < 1:
        parser.error("--draws and --budget must be at least 1")

    warnings.simplefilter("ignore", glrds.GlrdsWarning)
    objective = Objective(options.draws)
    print(f"{'dB above bound':14}  mean", *(f"{f'{first}-{end}':>8}" for first, end in WINDOWS))
    for name in options.receivers or SPACES:
        found = search(name, objective, options.budget)[: options.show]
        for settings, excess in [*found, ({}, objective(name, {}))]:
            label = " ".join(f"{key}={value}" for key, value in settings.items()) or "(defaults)"
            figures = (f"{value:8.2f}" for value in excess)
            print(f"{name:14}{excess.mean():6.2f}", *figures, "", label, flush=True)


if __name__ == "__main__":
    main()
