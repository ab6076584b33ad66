"""Simulated jammers for real or simulated samples, and a plain correlator to judge the result."""

import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from gnuradio import glrds
from numpy.typing import NDArray
from scipy import fft, signal

Rng = np.random.Generator

# Of the 11 satellites in gps-array's link, from all 24 antennas.
ARRAY_DOPPLER_HZ = (3412, 1434, 2265, 2606, 481, -1008, 236, 588, -1610, 333, -2917)
ARRAY_CODE_START_US = (
    800.14, 737.19, 326.96, 517.55, 148.75, 186.14, 837.73, 145.72, 963.29, 111.48, 903.89,
)  # fmt: skip


def noise(rng: Rng, *shape: int) -> NDArray[np.complex64]:
    """White, of unit power."""
    parts = rng.standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0] * np.float32(0.5**0.5)


def arriving(
    rng: Rng, wave: NDArray, antennas: int, db: float, echo: float = 0
) -> NDArray[np.complex64]:
    """(n, J): a wave from a random direction, and 6 dB weaker from another, `echo` samples late."""
    paths = [wave]
    if echo:
        late = np.exp(-2j * np.pi * echo * fft.fftfreq(len(wave))).astype(np.complex64)
        paths.append(0.5 * fft.ifft(fft.fft(wave) * late))
    directions = 10 ** (db / 20) * np.exp(2j * np.pi * rng.random((len(paths), antennas)))
    return np.asarray(np.transpose(paths).astype(np.complex64) @ directions.astype(np.complex64))


def wide_jammers(
    rng: Rng, length: int, antennas: int, count: int, db: float, latest_echo: float
) -> NDArray[np.complex64]:
    """The sum of `count` white jammers, each with an echo up to `latest_echo` samples late."""
    total = np.zeros((length, antennas), np.complex64)
    for _ in range(count):
        total += arriving(rng, noise(rng, length), antennas, db, rng.uniform(0.15, 1) * latest_echo)
    return total


def cleaned(samples: NDArray, chunk: int = 10**9) -> NDArray[np.complex64]:
    canceller = glrds.JammerCanceller(samples.shape[1])
    pieces = [canceller.feed(samples[at : at + chunk]) for at in range(0, len(samples), chunk)]
    return np.concatenate([*pieces, canceller.flush()])


def tone(length: int, cycles_per_sample: float) -> NDArray[np.complex128]:
    return np.asarray(np.exp(2j * np.pi * cycles_per_sample * np.arange(length)))


def sweep(length: int, period: float) -> NDArray[np.complex128]:
    """Across 90% of the band, again and again."""
    return np.asarray(np.exp(2j * np.pi * np.cumsum(0.9 * (np.arange(length) / period % 1 - 0.5))))


def pulses(rng: Rng, length: int, period: int) -> NDArray[np.complex64]:
    """Noise that is on for a tenth of the time."""
    return noise(rng, length) * (np.arange(length) % period < period // 10)


def correlator_snr_db(
    streams: Iterable[NDArray], link: glrds.Link, rate: float
) -> NDArray[np.float64]:
    """(streams, satellites) of gps-array: despread power over that at wrong delays, less 1."""
    streams = np.array(list(streams))
    period, snr = round(link.chips * rate / link.chip_rate), []
    chip = (np.arange(period) * link.chips / period).astype(int)
    for code, hz, start_us in zip(link.codes, ARRAY_DOPPLER_HZ, ARRAY_CODE_START_US):
        first = round(start_us * 1e-6 * rate)
        count = (streams.shape[1] - first) // period
        wiped = streams[:, first : first + count * period]
        wiped = wiped * tone(count * period, -hz / rate).astype(np.complex64)
        codes = [np.roll(code, 37 * wrong)[chip] for wrong in range(17)]
        levels = abs(wiped.reshape(-1, period) @ np.array(codes, np.complex64).T) ** 2
        levels = levels.reshape(len(streams), count, -1).mean(axis=1)
        snr.append(np.maximum(levels[:, 0] / levels[:, 1:].mean(axis=1) - 1, 0.01))
    return np.asarray(10 * np.log10(np.transpose(snr)))


def gps_array(
    folder: Path, antennas: int, decimation: int = 4
) -> tuple[NDArray, float, glrds.Link]:
    """The first antennas of gps-array at unit power, their sample rate, and the link."""
    capture = glrds.open_capture(folder / "gps-array", intermediate_hz=4.092e6)
    samples = np.vstack([chunk[:, :antennas].copy() for chunk in capture.chunks()])
    samples = signal.resample_poly(samples, 1, decimation).astype(np.complex64)
    link = glrds.Link.load(folder / "gps-array" / "link.toml")
    return samples / samples.std(), capture.rate / decimation, link


def acquired_by_gnss_sdr(samples: NDArray, folder: Path, repeats: int = 4) -> set[int]:
    """The PRNs that gnss-sdr starts to track. The samples repeat, to give it time for all 32."""
    np.tile(samples, repeats).astype(np.complex64).tofile(folder / "clean.sigmf-data")
    configuration = Path(__file__).resolve().parents[1] / "examples" / "gnss-sdr.conf"
    words = [
        "gnss-sdr",
        f"--config_file={configuration}",
        f"--log_dir={folder}",
        "--keyboard=false",
    ]
    done = subprocess.run(
        words, cwd=folder, capture_output=True, text=True, timeout=300, check=True
    )
    return {int(prn) for prn in re.findall(r"Tracking of .* GPS PRN (\d+)", done.stdout)}
