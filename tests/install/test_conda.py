"""What pip leaves in a conda environment. scripts/test-conda installs it there first."""

import json
import os
from importlib import metadata
from pathlib import Path

import pytest
from gnuradio import glrds
from machines import CONDA, HERE, ROOT, Account

pytestmark = pytest.mark.skipif(
    not CONDA or not Path(glrds.__file__).is_relative_to(CONDA),
    reason="scripts/test-conda runs these",
)


def test_pip_replaced_none_of_condas_packages():
    """conda's records outlive a package that pip has replaced."""
    records = [json.loads(path.read_text()) for path in CONDA.glob("conda-meta/*.json")]
    wanted = {record["name"].removesuffix("-base"): record["version"] for record in records}
    names = ["numpy", "scipy", "matplotlib", "contourpy", "tqdm", "threadpoolctl"]
    assert {name: metadata.version(name) for name in names} == {n: wanted[n] for n in names}


def test_grc_finds_the_blocks_without_registration(tmp_path):
    account = Account(tmp_path)
    assert "FAIL" not in account.run("glrds", "doctor")
    assert account.run("python", HERE / "import_all.py").splitlines()[-1] == glrds.__file__
    assert "BER" in account.run("grcc", "--run", ROOT / "examples" / "simulation.grc")


def test_an_environment_that_is_not_active_uses_its_own_grc(tmp_path):
    report = Account(tmp_path).run(CONDA / "bin" / "glrds", "doctor", PATH=os.defpath)
    assert "it finds the blocks" in report
