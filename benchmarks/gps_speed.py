"""The free-running decoder on real GPS: beside gnss-sdr, and on 4 antennas beside 24.

scripts/python benchmarks/gps_speed.py

Each figure is the best of three runs of the whole command. gnss-sdr is timed if it is installed.
It gets the same samples and the same four satellites, and opens no network port.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import glrds

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = Path(os.environ.get("GLRDS_RECORDINGS", ROOT.parent / "shared" / "recordings"))
RUNS = 3
SKY_PRNS = (26, 29, 31, 32)


def report(what: str, words: list, folder: str) -> None:
    runs = []
    for _ in range(RUNS):
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _, status, usage = os.wait4(subprocess.Popen(words, cwd=folder, **quiet).pid, 0)
        if status:
            sys.exit(f"{what} failed")
        cpu = usage.ru_utime + usage.ru_stime
        runs.append((time.perf_counter() - start, cpu, usage.ru_maxrss / 1024))
    wall, cpu, megabytes = np.min(runs, axis=0)
    print(f"{what:<28}{wall:7.2f}{cpu:7.2f}{megabytes:9.0f}", flush=True)


def decode_words(name: str, *flags: str) -> list:
    folder = RECORDINGS / name
    command = [sys.executable, "-m", "gnuradio.glrds", "decode"]
    return [*command, folder, "--link", folder / "link.toml", *flags]


def gnss_sdr_words(folder: Path) -> list:
    with open(folder / "clean.sigmf-data", "wb") as file:
        for chunk in glrds.open_capture(RECORDINGS / "gps-sky").chunks():
            chunk.tofile(file)
    settings = (ROOT / "examples" / "gnss-sdr.conf").read_text()
    settings = settings.replace("=4092000", "=4000000").replace("=12\n", f"={len(SKY_PRNS)}\n")
    settings += "".join(f"Channel{n}.satellite={prn}\n" for n, prn in enumerate(SKY_PRNS))
    (folder / "sky.conf").write_text(settings)
    return ["gnss-sdr", "--config_file=sky.conf", f"--log_dir={folder}", "--keyboard=false"]


def main() -> None:
    print(f"{'':<28} wall s  CPU s  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        report("gps-sky, glrds decode", decode_words("gps-sky"), folder)
        if shutil.which("gnss-sdr"):
            report("gps-sky, gnss-sdr", gnss_sdr_words(Path(folder)), folder)
        for antennas in "0-3", "0-23":
            words = decode_words("gps-array", "--intermediate-hz", "4.092M", "--antennas", antennas)
            report(f"gps-array, antennas {antennas}", words, folder)


if __name__ == "__main__":
    main()
