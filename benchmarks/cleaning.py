"""What the jammer canceller costs real satellites, and how fast it runs: docs/cleaning.md.

scripts/python benchmarks/cleaning.py [loss] [speed] [gnss-sdr]

The peer for speed is the samples' own duration.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import jamming
import numpy as np
from gnuradio import glrds

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = Path(os.environ.get("GLRDS_RECORDINGS", ROOT.parent / "shared" / "recordings"))
SEEDS = 6
LATEST_ECHO_S = 2e-6
# Antennas, wide jammers, and one more jammer. All are 40 dB above the noise.
CASES = [
    (4, 0, ""), (4, 2, ""), (4, 2, "turning"), (4, 3, ""), (4, 3, "tone"), (4, 3, "pulses"),
    (4, 3, "sweep in 1 ms"), (4, 3, "sweep in 0.1 ms"), (1, 0, "tone"), (1, 0, "pulses"),
    (1, 0, "sweep in 1 ms"), (1, 0, "sweep in 0.1 ms"),
]  # fmt: skip
TIMED_CASES = [(0, ""), (2, ""), (4, ""), (2, "turning"), (4, "tone"), (4, "pulses")]


def jammed(samples: np.ndarray, rate: float, wide: int, other: str, seed: int) -> np.ndarray:
    rng, (length, antennas) = np.random.default_rng(seed), samples.shape
    samples = samples + jamming.wide_jammers(rng, length, antennas, wide, 40, LATEST_ECHO_S * rate)
    if other == "turning":
        angle = 0.3 + np.radians(20) * np.arange(length)[:, None] / rate  # 20 degrees a second.
        steering = np.exp(1j * np.pi * np.arange(antennas) * np.sin(angle))
        return (samples + 100 * jamming.noise(rng, length, 1) * steering).astype(np.complex64)
    waves = {
        "tone": lambda: jamming.tone(length, 1e5 / rate),
        "pulses": lambda: jamming.pulses(rng, length, round(5e-4 * rate)),
        "sweep in 1 ms": lambda: jamming.sweep(length, 1.003e-3 * rate),
        "sweep in 0.1 ms": lambda: jamming.sweep(length, 1.003e-4 * rate),
    }
    return samples + jamming.arriving(rng, waves[other](), antennas, 40) if other else samples


def loss() -> None:
    samples, rate, link = jamming.gps_array(RECORDINGS, 4)
    print("antennas  wide  other             the median satellite's loss in dB: median, worst seed")
    for antennas, wide, other in CASES:
        outputs = [
            jamming.cleaned(jammed(samples[:, :antennas], rate, wide, other, seed))
            for seed in range(SEEDS)
        ]
        snr_db = jamming.correlator_snr_db([samples[:, 0], *outputs], link, rate)
        lost = np.median(snr_db[0] - snr_db[1:], axis=1)
        print(f"{antennas:>8}{wide:>6}  {other:<18}{np.median(lost):5.1f}{lost.max():6.1f}")


def speed(rate: float = 2.4e6, antennas: int = 5, repeats: int = 8) -> None:
    print("wide  other    times real time, on one core")
    for wide, other in TIMED_CASES:
        samples = jamming.noise(np.random.default_rng(9), 1 << 19, antennas)
        samples = jammed(samples, rate, wide, other, 0)
        canceller, start = glrds.JammerCanceller(antennas), time.process_time()
        for chunk in np.split(samples, 32) * repeats:
            canceller.feed(chunk)
        canceller.flush()
        spent = time.process_time() - start
        print(f"{wide:>4}  {other:<8}{repeats * len(samples) / rate / spent:5.2f}")


def gnss_sdr() -> None:
    samples, rate, _ = jamming.gps_array(RECORDINGS, 4)
    spoilt = jammed(samples, rate, 2, "", 0)
    streams = {"clear": samples[:, 0], "jammed": spoilt[:, 0], "cleaned": jamming.cleaned(spoilt)}
    with tempfile.TemporaryDirectory() as folder:
        for name, stream in streams.items():
            print(name, sorted(jamming.acquired_by_gnss_sdr(stream, Path(folder))))


if __name__ == "__main__":
    parts = {"loss": loss, "speed": speed, "gnss-sdr": gnss_sdr}
    for part in sys.argv[1:] or parts:
        parts[part]()
