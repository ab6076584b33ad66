"""Fixtures and settings that every test shares."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# GNU Radio and GRC read and write under the home folder, so the tests get one of their own.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
os.environ.setdefault("GLRDS_USER_HOME", str(Path.home()))
for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME"):
    os.environ.pop(name, None)
os.environ["HOME"] = str(ROOT / "build" / "test-home")
Path.home().mkdir(parents=True, exist_ok=True)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of reference recordings. CI has it, so there its absence is a failure."""
    folder = Path(os.environ.get("GLRDS_RECORDINGS", ROOT.parent / "shared" / "recordings"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no recordings in {folder}; set GLRDS_RECORDINGS to their folder")
    return folder.resolve()


@pytest.fixture
def glrds_command(tmp_path):
    """Run `glrds ARGS` in `tmp_path` as a process, and return it finished, with text output.

    The exit status must equal `status`, unless that is None.
    """

    def run(*words, status=None, cwd=tmp_path, timeout=300, **options):
        command = [sys.executable, "-m", "gnuradio.glrds", *map(str, words)]
        done = subprocess.run(
            command, cwd=cwd, capture_output=True, text=True, timeout=timeout, **options
        )
        assert status in (None, done.returncode), done.stdout + done.stderr
        return done

    return run
