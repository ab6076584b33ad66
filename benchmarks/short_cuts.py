"""What solving seldom, and in single precision, costs against solving exactly at every symbol.

scripts/python benchmarks/short_cuts.py [RECEIVER...]

Reference draws, with pilots so that a rare phase slip does not decide the result. The second table
is what `coarse_training` costs the first 100 data symbols.
"""

import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from gnuradio import glrds
from gnuradio.glrds.channel import Draw
from random_scenarios import random_scenario
from threadpoolctl import threadpool_limits

DRAWS, SYMBOLS = 8, 6000
WINDOWS = ((10, 30), (200, 500), (1500, SYMBOLS))
COARSE_SEEDS, TRAINING_SYMBOLS, DATA_SYMBOLS = range(6000, 6400), 200, 100


def mse_db(draws: list[Draw], name: str, **settings: int) -> np.ndarray:
    errors = np.zeros(SYMBOLS)
    for draw in draws:
        receiver = glrds.make_receiver(name, draw.link, draw.chips.shape[1], **settings)
        errors += np.sum(abs(receiver.process(draw.snapshots) - draw.sent) ** 2, axis=1)
    return 10 * np.log10([errors[first:end].mean() for first, end in WINDOWS])


def coarse_loss_db(draw: Draw, name: str) -> float:
    receivers = (
        glrds.make_receiver(name, draw.link, draw.chips.shape[1], coarse_training=is_coarse)
        for is_coarse in (True, False)
    )
    coarse, usual = (
        np.mean(abs(each.process(draw.snapshots) - draw.sent)[TRAINING_SYMBOLS:] ** 2)
        for each in receivers
    )
    return float(10 * np.log10(coarse / usual))


def coarse_training(names: list[str]) -> None:
    scenarios = {"reference": lambda _: glrds.Scenario(), "random": random_scenario}
    lengths = {
        "training_symbols": TRAINING_SYMBOLS,
        "packet_symbols": TRAINING_SYMBOLS + DATA_SYMBOLS,
    }
    print(f"\n{'coarse_training':<26}", *(f"{n:>10}" for n in ("mean", "median", "99%", "worst")))
    for label, scenario in scenarios.items():
        draws = [glrds.simulate(scenario(seed).replace(**lengths), seed) for seed in COARSE_SEEDS]
        for name in names:
            lost = [coarse_loss_db(draw, name) for draw in draws]
            figures = np.mean(lost), *np.quantile(lost, [0.5, 0.99, 1])
            print(f"{name:<11}{label:<15}", *(f"{value:>10.2f}" for value in figures), flush=True)


def main() -> None:
    warnings.simplefilter("ignore", glrds.GlrdsWarning)
    scenario = glrds.Scenario(packet_symbols=SYMBOLS, pilot_every=20)
    draws = [glrds.simulate(scenario, seed) for seed in range(DRAWS)]
    print(f"{'dB lost':<26}", *(f"{f'{first}-{end}':>10}" for first, end in WINDOWS))
    for name in sys.argv[1:] or ["glrds", "parametric", "rls", "mswf", "avf", "eig"]:
        exact = mse_db(draws, name, solve_every=1)
        for label, settings in {"defaults": {}, "solve_every=32": {"solve_every": 32}}.items():
            lost = mse_db(draws, name, **settings) - exact
            print(f"{name:<11}{label:<15}", *(f"{value:>10.2f}" for value in lost), flush=True)
    coarse_training(sys.argv[1:] or ["glrds", "parametric", "rls"])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
