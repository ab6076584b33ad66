"""Each way of installing gives a working product, with the source gone and no paths set by hand."""

import json
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from machines import CONDA, HERE, ROOT, Account, System, copy_source

# GNU Radio's own Python, not the environment that holds the test tools.
PYTHON = Path(sysconfig.get_config_var("BINDIR")) / f"python3.{sys.version_info.minor}"
EXAMPLES = sorted(path.name for path in (ROOT / "examples").glob("*.grc"))

pytestmark = pytest.mark.skipif(bool(CONDA), reason="these routes are for the system's GNU Radio")


def check_numpy_api(account, python, *skipped_modules):
    """Every module imports and a capture decodes. Returns the package's folder."""
    imported = account.run(python, HERE / "import_all.py", *skipped_modules)
    package = Path(imported.splitlines()[-1]).parent
    assert not package.resolve().is_relative_to(ROOT)

    account.run("glrds", "simulate", "--out", "capture")
    account.run(
        *"glrds decode capture/capture.sigmf-meta --link capture/link.toml".split(),
        *"--aligned --out soft.npy".split(),
    )
    soft, sent = (np.load(account.home / name) for name in ("soft.npy", "capture/reference.npy"))
    error = soft - sent.reshape(soft.shape)
    assert 10 * np.log10(np.mean(abs(error[:, 200:]) ** 2)) < -6
    return package


def check_everything(account, python=PYTHON):
    package = check_numpy_api(account, python)
    assert "FAIL" not in account.run("glrds", "doctor")
    examples = [package / "share" / "examples" / name for name in EXAMPLES]
    account.run("grcc", "--output", "compiled", *examples)
    assert len(list((account.home / "compiled").glob("*.py"))) >= len(examples) > 0
    return package


def check_registration(account, python=PYTHON):
    """GRC finds nothing until `glrds grc`, everything after it, and nothing after its undoing."""
    assert "glrds grc" in account.run("glrds", "doctor", status=1)
    account.run("glrds", "grc")
    check_everything(account, python)
    account.run("glrds", "grc", "--remove")
    assert not list(account.home.glob(".[gl]*/**/*glrds*"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder with a tested CMake build, and its .deb where there is dpkg."""
    folder = tmp_path_factory.mktemp("cmake")
    source, builder = copy_source(folder / "source"), Account(folder)
    build = source / "build" / "release"
    # The scripts' generator and depth, so that the compiler cache serves their objects.
    builder.build("cmake", "-S", source, "-B", build, *["-GNinja"] * bool(shutil.which("ninja")))
    builder.build("cmake", "--build", build, "--parallel", os.cpu_count())
    if shutil.which("dpkg"):
        builder.build("cpack", "--config", build / "CPackConfig.cmake", "-B", folder / "dist")
    return build


@pytest.fixture
def source_gone(built):
    """Call it to hide the source and its build, and again to bring them back."""
    source = built.parents[1]
    hidden = source.with_name("hidden")
    yield lambda: source.rename(hidden) if source.exists() else hidden.rename(source)
    if hidden.exists():
        hidden.rename(source)


@pytest.fixture
def system(tmp_path):
    system = System(tmp_path)
    if not system.works():
        pytest.skip("a system-wide install is only tried in an overlay, which needs root")
    return system


def check_cpp_program(account, *cmake_options):
    account.run("cmake", "-S", HERE / "cpp_user", "-B", "cpp", *cmake_options)
    account.run("cmake", "--build", "cpp")
    assert "0 wrong symbols" in account.run("cpp/cpp_user")


def test_ctest(built, tmp_path):
    report = Account(tmp_path).run("ctest", "--test-dir", built, "--output-on-failure")
    assert "0 tests failed out of 2" in report


def test_cmake_install_and_uninstall(built, system, source_gone):
    system.run("cmake", "--install", built)
    source_gone()
    assert check_everything(system).is_relative_to("/usr/local")
    check_cpp_program(system)
    source_gone()
    assert system.leftovers()
    system.run("cmake", "--build", built, "--target", "uninstall")
    assert not system.leftovers()


def test_cmake_install_to_a_private_prefix(built, tmp_path, source_gone):
    prefix = tmp_path / "my prefix"
    account = Account(tmp_path, prefix / "bin")
    account.run("cmake", "--install", built, "--prefix", prefix)
    source_gone()
    check_registration(account)
    check_cpp_program(account, f"-DCMAKE_PREFIX_PATH={prefix}")


@pytest.mark.skipif(not shutil.which("dpkg"), reason="needs dpkg")
def test_debian_package(built, system, source_gone):
    (package,) = built.parents[2].glob("dist/*.deb")
    source_gone()
    system.run("dpkg", "--log=/dev/null", "--install", package)
    assert check_everything(system).is_relative_to("/usr/lib/python3/dist-packages")
    system.run("dpkg", "--log=/dev/null", "--purge", "gr-glrds")
    assert not system.leftovers()


def new_environment(folder, *options):
    account = Account(folder, folder / "venv" / "bin")
    account.run(PYTHON, "-m", "venv", *options, folder / "venv")
    return account, folder / "venv" / "bin" / "python"


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    """An environment that sees GNU Radio, installed from a git URL, and a wheel of the same."""
    folder = tmp_path_factory.mktemp("pip")
    account, python = new_environment(folder, "--system-site-packages")
    source = copy_source(folder / "source")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "--all"], ["commit", "--message", "Everything"]):
        account.run(*git, *words)
    # Given a commit, pip keeps the wheel that it builds, which saves building it twice.
    url = f"git+{source.as_uri()}@{account.run(*git, 'rev-parse', 'HEAD').strip()}"
    account.build(python, "-m", "pip", "install", "--cache-dir", folder / "cache", url)
    shutil.rmtree(source)
    (wheel,) = (folder / "cache").rglob("gr_glrds-*.whl")
    return account, python, wheel


def test_pip_beside_the_systems_gnuradio(from_git):
    account, python, _ = from_git
    installed = json.loads(account.run(python, "-m", "pip", "list", "--local", "--format=json"))
    assert "numpy" not in {package["name"] for package in installed}
    check_registration(account, python)
    account.run("glrds", "demo")


def test_wheel_without_gnuradio(from_git, tmp_path):
    account, python = new_environment(tmp_path)
    account.build(python, "-m", "pip", "install", "--no-compile", from_git[2])
    version = account.run(python, "-c", "import numpy; print(numpy.__version__)")
    assert int(version.split(".")[0]) >= 2

    check_numpy_api(account, python, "blocks")
    assert "rls" in account.run(*"glrds compare snr --runs 2 --receiver rls --out study".split())
    block = account.run(python, "-c", "from gnuradio.glrds import glrds_receiver", status=1)
    assert "need GNU Radio 3.10" in block
    report = account.run("glrds", "doctor", status=1)
    assert report.count("FAIL") == 1 and "--system-site-packages" in report
