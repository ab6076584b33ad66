"""`glrds doctor` and `glrds grc`, and the scripts that run them from a checkout."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from gnuradio import glrds, gr
from machines import CONDA, ROOT, Account

RUN = ROOT / "scripts" / "run"


@pytest.fixture
def account(tmp_path):
    """A user who has nothing but the checkout."""
    return Account(tmp_path)


def doctor_with(glrds_command, folder):
    path = f"{folder}{os.pathsep}{os.environ['PYTHONPATH']}"
    return glrds_command("doctor", status=1, env=os.environ | {"PYTHONPATH": path}).stdout


def test_doctor_names_a_broken_library_once_with_its_fix(glrds_command, tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "scipy.py").write_text("raise ImportError('libblas is gone')")
    report = doctor_with(glrds_command, tmp_path / "broken")
    assert report.count("FAIL") == 1
    fix = "conda install -c conda-forge scipy" if CONDA else "apt install python3-scipy"
    assert "libblas is gone" in report and fix in report


def test_doctor_survives_a_gnuradio_that_crashes(glrds_command, tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "pmt.py").write_text("import os; os._exit(139)")
    report = doctor_with(glrds_command, tmp_path / "broken")
    assert report.count("FAIL") == 1 and "does not load" in report


def test_doctor_sees_blocks_that_import_but_cannot_be_built(glrds_command, tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'top_block' in sys.orig_argv[-1]:\n"
        "    from gnuradio import gr\n"
        "    del gr.block.set_min_output_buffer\n"
    )
    (failure,) = re.findall("FAIL.*", doctor_with(glrds_command, tmp_path / "broken"))
    assert "blocks" in failure and "set_min_output_buffer" in failure


def test_doctor_reports_the_vector_code(glrds_command):
    report = glrds_command("doctor", status=0, env=os.environ | {"GLRDS_SIMD": "plain"}).stdout
    assert "vector code: plain" in report and "1600 of 1600 bits" in report


def test_run_works_from_any_folder_and_adds_no_output(account):
    for module in ("argparse", "gnuradio"):
        (account.home / f"{module}.py").write_text("raise SystemExit('a file of the user ran')")
    assert account.run(RUN, "--version") == f"glrds {glrds.__version__}\n"
    assert "did you mean 'decode'" in account.run(RUN, "decod", status=2)


def test_registering_a_checkout_replaces_stale_blocks_and_keeps_the_users_own(account):
    users_blocks = ".local/state/gnuradio" if int(gr.minor_version()) >= 11 else ".grc_gnuradio"
    folder = account.home / users_blocks / "glrds"
    folder.mkdir(parents=True)
    (folder / "glrds_dropped.block.yml").write_text("id: glrds_dropped")
    (folder / "mine.yml").write_text("kept")
    account.run(RUN, "grc")
    expected = {path.name for path in (ROOT / "grc").glob("*.yml")}
    assert {path.name for path in folder.iterdir()} == expected | {"mine.yml"}
    account.run(sys.executable, "-c", "from gnuradio.glrds import glrds_receiver")

    (folder / "glrds_ber_sink.block.yml").write_text("id: glrds_ber_sink")
    assert "stale" in account.run(sys.executable, "-m", "gnuradio.glrds", "doctor", status=1)
    account.run(RUN, "grc", "--remove")
    assert [path.name for path in folder.iterdir()] == ["mine.yml"]


def test_an_example_opens_as_a_copy_that_keeps_the_users_edits(tmp_path):
    # In place of the window: it compiles what it is given, which needs the blocks and the package.
    (tmp_path / "bin").mkdir()
    stand_in = tmp_path / "bin" / "gnuradio-companion"
    stand_in.write_text(f"#!{sys.executable}\nfrom gnuradio.grc.compiler import main\nmain()\n")
    stand_in.chmod(0o755)
    account = Account(tmp_path, stand_in.parent)
    copy = account.home / "glrds-examples" / "simulation.grc"
    copy.parent.mkdir()
    original = (ROOT / "examples" / copy.name).read_text()
    copy.write_text(original.replace("id: simulation\n", "id: edited\n"))

    account.run(RUN, "grc", "simulation", DISPLAY=":0")
    assert (account.home / "edited.py").exists()
    names = account.run(RUN, "grc", "--list").split()
    assert "simulation" in names and all((copy.parent / f"{name}.grc").exists() for name in names)


SCRIPT = "import sys; from gnuradio import glrds; print(sys.argv[1:]); sys.exit(3)"


def test_a_generated_script_runs_from_a_checkout_with_its_options(account):
    (account.home / "top.py").write_text(SCRIPT)
    assert account.run(RUN, "grc", "--run", "top.py", "--help", status=3) == "['--help']\n"
    assert "Generate" in account.run(RUN, "grc", "--run", "other.py", status=2)


@pytest.mark.parametrize("own_terminal", [True, False])
def test_only_a_terminal_opened_for_the_script_waits_for_enter(own_terminal, tmp_path):
    """A terminal makes its command the leader of a new session."""
    (tmp_path / "top.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "gnuradio.glrds", "grc", "--run", tmp_path / "top.py"]
    screen, terminal = pty.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    with subprocess.Popen(command, start_new_session=own_terminal, **streams) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # The terminal has closed.
            while b"Press Enter" not in shown:
                shown += os.read(screen, 100)
            os.write(screen, b"\n")
    os.close(screen)
    assert (b"[]" in shown, b"Press Enter" in shown, process.returncode) == (True, own_terminal, 3)


@pytest.mark.parametrize(
    ("word", "status", "cause"),
    [
        ("simulatoin", 2, "did you mean 'simulation'"),
        (str(Path("no") / "such.grc"), 2, "no/such.grc"),
        ("simulation", 1, "needs a display"),
    ],
)
def test_grc_names_why_it_cannot_open(word, status, cause, glrds_command, tmp_path):
    headless = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    assert cause in glrds_command("grc", word, status=status, env=headless).stderr
    assert not list(tmp_path.iterdir())
