"""Where GNU Radio Companion looks for blocks, and which package its Python imports."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

# Not resolved: in a build tree the package is a folder of links.
PACKAGE = Path(__file__).parent.parent
BLOCKS = PACKAGE / "share" / "grc"
EXAMPLES = PACKAGE / "share" / "examples"

IN_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()


def install_command(name: str, debian: str) -> str:
    return f"conda install -c conda-forge {name}" if IN_CONDA else f"apt install {debian}"


INSTALL_GNURADIO = f"install GNU Radio 3.10 ({install_command('gnuradio', 'gnuradio')})"

# Files in the current folder must not stand in for modules. Python 3.10 has no -P for this.
_SAFE_PATH = "import sys; sys.path[:] = filter(None, sys.path)\n"

# conda-forge's builds and GNU Radio's main branch want `install_prefix`; other builds refuse it.
# Main also moves the user's folder out of `Config`.
_GRC_CONFIG = """
import inspect, os, site
from gnuradio import gr, grc
from gnuradio.grc.core.Config import Config
wants_prefix = "install_prefix" in inspect.signature(Config).parameters
config = Config(gr.version(), *[gr.prefix()] * wants_prefix, prefs=gr.prefs())
user_folder = getattr(config, "hier_block_lib_dir", None) or grc.paths.get_state_directory()
"""


def ask_python(python: str, code: str) -> tuple[bool, str]:
    """Run `code` in a new process; return whether it worked, and its last line of output.

    A mismatch between compiled modules can crash an import, so it is not tried in this process.
    """
    command = [python, "-c", _SAFE_PATH + code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    worked = done.returncode == 0
    lines = (done.stdout if worked else done.stderr).strip().splitlines()
    return worked, lines[-1] if lines else "" if worked else f"exit status {done.returncode}"


def program() -> str:
    folders, programs = os.get_exec_path(), Path(sys.base_prefix, "bin")
    # conda's GNU Radio goes with its own GRC, not the system's, even if it is not on the path.
    if IN_CONDA and (programs / "gnuradio-config-info").exists():
        if not (programs / "gnuradio-companion").exists():
            raise RuntimeError("this conda environment lacks the package gnuradio-grc")
        if str(programs) not in folders:
            folders.insert(0, str(programs))
    path = shutil.which("gnuradio-companion", path=os.pathsep.join(folders))
    if path is None:
        raise RuntimeError(f"gnuradio-companion is not on the path; {INSTALL_GNURADIO}")
    return path


def interpreter() -> str:
    """The Python that runs GRC and its flowgraphs, from the program's first line."""
    with open(program(), "rb") as script:
        words = os.fsdecode(script.readline(1024)).removeprefix("#!").split()
    pythons = [word for word in words if Path(word).name.startswith("python")]
    return pythons[0] if pythons else sys.executable


def imported_package(python: str) -> Path | None:
    """The copy of this package that `python` imports, if any."""
    worked, path = ask_python(python, "from gnuradio import glrds; print(glrds.__file__)")
    return Path(path).parent.resolve() if worked and path != "None" else None


def _ask_grc(expression: str) -> str:
    worked, answer = ask_python(interpreter(), f"{_GRC_CONFIG}print({expression})")
    if not worked:
        raise RuntimeError(f"GNU Radio Companion does not load: {answer}")
    return answer


def block_folders() -> list[Path]:
    """The folders that GRC reads; a later one overrides an earlier one."""
    folders = _ask_grc("os.pathsep.join(config.block_paths)")
    return [Path(folder) for folder in folders.split(os.pathsep)]


def found_blocks() -> dict[str, Path]:
    """The file that GRC reads for each of our block definitions that it finds, by file name."""
    ours = {path.name for path in BLOCKS.glob("*.yml")}
    return {
        path.name: path
        for folder in block_folders()
        for path in folder.rglob("*.yml")
        if path.name in ours
    }


def unusable_blocks() -> list[str]:
    """The block definitions that GRC does not find, or finds from another version."""
    found = found_blocks()
    return [
        path.name
        for path in sorted(BLOCKS.glob("*.yml"))
        if path.name not in found or found[path.name].read_bytes() != path.read_bytes()
    ]


def user_block_folder() -> Path:
    """Our own folder inside the one that GRC keeps for a user's blocks."""
    return Path(_ask_grc("user_folder")) / "glrds"


def user_package_link() -> Path:
    """Where a link makes GRC's Python import this package, and nothing else of its environment."""
    return Path(_ask_grc("site.getusersitepackages()")) / "gnuradio" / "glrds"
