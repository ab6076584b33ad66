"""AVX-512, AVX2 and plain code give the same results."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from receiver_cases import VARIANTS, mse_db

# Odd sizes reach every partial vector; the large N reaches the blocked paths.
PROGRAM = """
import sys
import numpy as np
from receiver_cases import VARIANTS, receiver_for, small_draw
from gnuradio.glrds import _kernels

odd = small_draw(users=5, antennas=3, chips=13)
long = small_draw(users=1, antennas=1, chips=131)
soft = [
    np.hstack([receiver_for(d, name, **s).process(d.snapshots[:100]) for d in (odd, long)])
    for name, s in VARIANTS
]
np.save(sys.argv[1], soft)
print(_kernels.instruction_set())
"""


def run_with(level, path):
    environment = os.environ | {"GLRDS_SIMD": level}
    command = [sys.executable, "-c", PROGRAM, path]
    return subprocess.run(
        command,
        env=environment,
        cwd=Path(__file__).parent,
        capture_output=True,
        text=True,
        check=False,
    )


def test_each_set_that_the_processor_has_agrees_with_plain_code(tmp_path):
    flags = Path("/proc/cpuinfo").read_text().split()
    levels = ["plain"] + [
        level for level, flag in [("avx2", "avx2"), ("avx512", "avx512f")] if flag in flags
    ]
    for level in levels:
        result = run_with(level, tmp_path / f"{level}.npy")
        assert result.stdout.strip() == level, result.stderr
    plain = np.load(tmp_path / "plain.npy")
    for level in levels[1:]:
        for variant, soft, expected in zip(
            VARIANTS, np.load(tmp_path / f"{level}.npy"), plain, strict=True
        ):
            assert mse_db(soft + 1e-9j, expected) < -70, (level, variant)


def test_an_unknown_set_is_refused(tmp_path):
    assert "GLRDS_SIMD must be avx512, avx2 or plain" in run_with("sse9", tmp_path / "x.npy").stderr
