"""How near `auto` comes to the best fixed setting, chosen with hindsight: docs/algorithms.md.

scripts/python benchmarks/self_tuning.py [loading] [forget] [columns] [ranks] [OPTIONS]
"""

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from gnuradio import glrds
from gnuradio.glrds.receivers import receiver_class

Settings = dict[str, Any]
Entrant = tuple[str, Settings]
Window = tuple[int, int]

LOADINGS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3)
FORGETS = (0.95, 0.97, 0.98, 0.99, 0.995, 0.998, 0.9995)
LOADING_CASES = {
    "0 dB": {"snr_db": 0},
    "12 dB": {},
    "20 dB": {"snr_db": 20},
    "30 dB": {"snr_db": 30},
    "30 dB spread": {"power_range_db": 30},
}
FORGET_CASES = {
    f"f_d T {each:g}": {"doppler": each, "pilot_every": 10} for each in (1e-5, 1e-4, 1e-3)
}
COLUMN_CASES = {"reference": {}, "16 users": {"users": 16}, "30 dB": {"snr_db": 30}}
# GLRDS with nothing found from the data.
FIXED_GLRDS = {"forget": 0.993, "loading": 0.4, "span": 7}


def run_draw(
    changes: Settings, entrants: list[Entrant], windows: list[Window], seed: int
) -> np.ndarray:
    """(entrants, windows + 1): the MSE in each window, and the seconds taken."""
    warnings.simplefilter("ignore", glrds.GlrdsWarning)
    draw = glrds.simulate(glrds.Scenario(**changes), seed, symbols=windows[-1][1])
    rows = []
    for name, settings in entrants:
        receiver = glrds.make_receiver(name, draw.link, draw.chips.shape[1], **settings)
        start = time.process_time()
        soft = receiver.process(draw.snapshots)
        seconds = time.process_time() - start
        errors = abs(soft - draw.sent) ** 2
        rows.append([*(errors[first:end].mean() for first, end in windows), seconds])
    return np.array(rows)


def decibels(
    changes: Settings, entrants: list[Entrant], windows: list[Window], seeds: range
) -> np.ndarray:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(run_draw, changes, entrants, windows), seeds))
    return np.asarray(10 * np.log10(np.mean(rows, axis=0)))


def against_best(
    key: str,
    values: tuple[float, ...],
    cases: dict[str, Settings],
    window: Window,
    names: list[str],
    seeds: range,
) -> None:
    print(f"{key}=auto, dB behind the best fixed value (in brackets), symbols {window}")
    print(" " * 10, *(f"{case:>15}" for case in cases))
    for name in names:
        if key not in receiver_class(name).parameters:
            continue
        entrants = [(name, {key: value}) for value in ("auto", *values)]
        cells = []
        for changes in cases.values():
            auto, *fixed = decibels(changes, entrants, [window], seeds)[:, 0]
            cells.append(f"{auto - min(fixed):6.2f} {f'({values[np.argmin(fixed)]})':>8}")
        print(f"{name:10}", *cells, flush=True)


def columns(seeds: range) -> None:
    entrants: list[Entrant] = [("glrds", {}), ("glrds", FIXED_GLRDS), ("rls", {})]
    print(
        f"glrds: dB behind rls at 200-500; then dB behind {FIXED_GLRDS} at 10-30, and time over it"
    )
    for case, changes in COLUMN_CASES.items():
        auto, fixed, rls = decibels(changes, entrants, [(10, 30), (200, 500), (500, 1500)], seeds)
        slower = 10 ** ((auto[-1] - fixed[-1]) / 10)
        print(
            f"{case:10} {auto[1] - rls[1]:6.2f} {auto[0] - fixed[0]:6.2f} {slower:6.2f}", flush=True
        )


def ranks(seeds: range) -> None:
    warnings.simplefilter("ignore", glrds.GlrdsWarning)
    print("the median rank that rank=auto takes at symbols 20, 100 and 499")
    for case, changes in COLUMN_CASES.items():
        draws = [glrds.simulate(glrds.Scenario(**changes), seed, symbols=500) for seed in seeds]
        for name in ("glrds", "mswf", "avf", "eig"):
            receivers = (glrds.make_receiver(name, draw.link, 3, rank="auto") for draw in draws)
            chosen = [each.process_all(d.snapshots).choice for each, d in zip(receivers, draws)]
            print(
                f"{case:10} {name:6}", np.median(np.array(chosen)[:, [20, 100, 499]], axis=(0, 2))
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["loading", "forget", "columns", "ranks"])
    parser.add_argument("--draws", type=int, default=32)
    parser.add_argument("--seed", type=int, default=0, help="of the first draw")
    parser.add_argument("--receivers", default="glrds,rls,mswf,avf,eig,jio,jidf,parametric")
    options = parser.parse_args()
    names, seeds = options.receivers.split(","), range(options.seed, options.seed + options.draws)
    if "loading" in options.parts:
        against_best("loading", LOADINGS, LOADING_CASES, (200, 500), names, seeds)
    if "forget" in options.parts:
        against_best("forget", FORGETS, FORGET_CASES, (500, 1500), names, seeds)
    if "columns" in options.parts:
        columns(seeds)
    if "ranks" in options.parts:
        ranks(seeds)


if __name__ == "__main__":
    main()
