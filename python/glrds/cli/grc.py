"""`glrds grc`: register the blocks with GNU Radio Companion, open an example, or run its script."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import InputError, unknown_name
from ..outputs import whole_file
from . import companion

EXAMPLE_COPIES = Path("glrds-examples")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no arguments, register the blocks for this user."
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "example",
        nargs="?",
        help=f"a .grc file to open, or an example, which is copied to ./{EXAMPLE_COPIES} first",
    )
    action.add_argument("--list", action="store_true", help="list the examples")
    action.add_argument("--remove", action="store_true", help="undo the registration")
    action.add_argument(
        "--run",
        nargs=argparse.REMAINDER,
        help="SCRIPT.py [OPTIONS]: run what GRC generated; a terminal that was opened for it "
        "stays until Enter is pressed",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.run is not None:
        return _run_script(arguments.run)
    if arguments.list:
        print("\n".join(_examples()))
    elif arguments.remove:
        removed = _unregister()
        print("\n".join(f"removed {path}" for path in removed) or "nothing was registered")
    elif arguments.example is None:
        _register()
    else:
        _open(arguments.example)
    return 0


def _examples() -> list[str]:
    return sorted(path.stem for path in companion.EXAMPLES.glob("*.grc"))


def _unregister() -> list[Path]:
    removed = []
    folder, link = companion.user_block_folder(), companion.user_package_link()
    # Only our own definitions go, in case the user keeps theirs in the same folder.
    if definitions := list(folder.glob("*glrds*.yml")):
        for path in definitions:
            path.unlink()
        if not any(folder.iterdir()):
            folder.rmdir()
        removed.append(folder)
    if link.is_symlink():
        link.unlink()
        removed.append(link)
    return removed


def _register() -> None:
    # scripts/run sets these for itself, but GRC must also work when started without it.
    _drop("GRC_BLOCKS_PATH", companion.BLOCKS)
    _drop("PYTHONPATH", companion.PACKAGE.parent.parent)
    _unregister()
    if companion.unusable_blocks():
        folder = companion.user_block_folder()
        folder.mkdir(parents=True, exist_ok=True)
        for path in companion.BLOCKS.glob("*.yml"):
            with whole_file(folder / path.name) as scratch:
                shutil.copyfile(path, scratch)
        print(f"copied the block definitions to {folder}")

    python = companion.interpreter()
    if companion.imported_package(python) != companion.PACKAGE.resolve():
        link = companion.user_package_link()
        if link.exists():
            raise RuntimeError(f"GRC imports another copy of the package; uninstall {link}")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(companion.PACKAGE.resolve(), target_is_directory=True)
        print(f"linked {link} to the package")

    worked, reason = companion.ask_python(python, "from gnuradio.glrds import glrds_receiver")
    if not worked:
        _unregister()
        raise RuntimeError(
            f"GRC's Python, {python}, cannot load the blocks ({reason}), so nothing was "
            f"registered; install into an environment made by "
            f"'{python} -m venv --system-site-packages'"
        )
    if stale := companion.unusable_blocks():
        other = companion.found_blocks()[stale[0]]
        raise RuntimeError(f"GRC prefers another version's blocks; uninstall {other.parent}")
    print("GRC finds the blocks under [GLRDS]; restart it if it is open")


def _copy_of_example(name: str) -> Path:
    """GRC saves and generates beside a flowgraph, so it gets a copy. Earlier copies are kept."""
    EXAMPLE_COPIES.mkdir(exist_ok=True)
    # Examples may use the files beside them.
    for path in companion.EXAMPLES.iterdir():
        if path.is_file() and not (EXAMPLE_COPIES / path.name).exists():
            with whole_file(EXAMPLE_COPIES / path.name) as scratch:
                shutil.copyfile(path, scratch)
    return EXAMPLE_COPIES / f"{name}.grc"


def _open(word: str) -> None:
    name = word.removesuffix(".grc")
    is_file = word.endswith(".grc") and Path(word).is_file()
    if not is_file and name not in _examples():
        if os.sep in word:
            raise InputError(f"{word} is not a .grc file that exists")
        raise unknown_name("example", name, _examples())
    program = companion.program()
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        raise RuntimeError("GRC needs a display, and DISPLAY is not set (over ssh, use ssh -X)")

    # This works without registration, and for this run only.
    if companion.unusable_blocks():
        _prepend("GRC_BLOCKS_PATH", companion.BLOCKS)
    if not companion.ask_python(sys.executable, "from gnuradio import gr")[0]:
        raise RuntimeError("this Python cannot import GNU Radio; 'glrds doctor' says why")
    _pass_on_package()
    flowgraph = Path(word) if is_file else _copy_of_example(name)
    os.execv(sys.executable, [sys.executable, program, str(flowgraph.absolute())])


def _run_script(words: list[str]) -> int:
    if not words:
        raise InputError("--run needs the .py file that GRC generated")
    if words[0].endswith(".grc"):
        raise InputError(f"{words[0]} is a flowgraph; give the .py file that GRC generates from it")
    if not Path(words[0]).is_file():
        raise InputError(f"{words[0]} does not exist; Generate (F5) in GRC writes it")
    _pass_on_package()
    command = [sys.executable, "-u", *words]
    # A terminal closes when the leader of its session ends. Under a shell, that is the shell.
    if not (os.isatty(0) and os.isatty(1) and os.getsid(0) == os.getpid()):
        os.execv(sys.executable, command)
    # Ctrl-C is for the flowgraph, which would inherit SIG_IGN.
    usual = signal.signal(signal.SIGINT, lambda *_: None)
    status = subprocess.call(command)
    signal.signal(signal.SIGINT, usual)
    with suppress(EOFError):
        input("\nPress Enter to close this window. ")
    return status if status >= 0 else 128 - status


def _pass_on_package() -> None:
    """Make the Python processes that this one starts import this copy of the package."""
    if companion.imported_package(sys.executable) != companion.PACKAGE.resolve():
        _prepend("PYTHONPATH", companion.PACKAGE.parent.parent)


def _prepend(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


def _drop(variable: str, folder: Path) -> None:
    entries = filter(None, os.environ.get(variable, "").split(os.pathsep))
    kept = [entry for entry in entries if Path(entry).resolve() != folder.resolve()]
    os.environ[variable] = os.pathsep.join(kept)
