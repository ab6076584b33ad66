"""Dispatch to a subcommand, and turn its errors into one line and an exit status.

A subcommand is a module with `add_arguments(parser)` and `run(arguments) -> int`. Only the chosen
one is imported, so that start-up is quick and `doctor` runs on a broken install.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .. import __version__
from ..errors import GlrdsWarning, InputError, unknown_name

COMMANDS = {
    "demo": "run a short flowgraph and leave a table and a plot",
    "link": "write a link description, or say what one can carry",
    "send": "turn files into samples, for a capture or a radio",
    "receive": "get files and payloads back from a capture or a radio",
    "decode": "decode a recording",
    "clean": "cancel the jammers in a recording, for any other receiver",
    "simulate": "write a simulated capture with its link and sent symbols",
    "receivers": "list the receivers and their parameters",
    "compare": "run a Monte Carlo study",
    "paper": "redraw the two figures of the GLRDS paper",
    "bench": "measure what chip rate this machine sustains",
    "grc": "make GNU Radio Companion find the blocks, or open an example",
    "doctor": "check the installation",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _report(kind: str, message: object) -> None:
    print(f"glrds: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _dispatch(words: Sequence[str]) -> int:
    if not words or words[0] in ("-h", "--help"):
        print("usage: glrds COMMAND [--help] ...\n\nDS-CDMA array receivers.\n")
        print("\n".join(f"  {name:<10} {summary}" for name, summary in COMMANDS.items()))
        return 0
    name = words[0]
    if name == "--version":
        print(f"glrds {__version__}")
        return 0
    if name not in COMMANDS:
        raise unknown_name("command", name, COMMANDS)
    command = import_module(f".{name}", __package__)
    # Abbreviated flags would break when a later release adds a similar one.
    parser = _Parser(prog=f"glrds {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    return int(command.run(parser.parse_args(words[1:])))


def main(words: Sequence[str] | None = None) -> int:
    """Exit status: 0 on success, 1 if processing failed, 2 for bad input, 130 if interrupted."""
    # The matrices are small, and idle BLAS threads spin on the cores that the receivers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Labels may hold any character.
    with warnings.catch_warnings():
        warnings.simplefilter("default", GlrdsWarning)
        warnings.showwarning = lambda message, *_, **__: _report("warning", message)
        try:
            return _dispatch(sys.argv[1:] if words is None else words)
        except InputError as error:
            _report("error", error)
            return 2
        except BrokenPipeError:
            # The reader has gone; keep the interpreter's final flush from failing too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (OSError, ImportError, MemoryError, RuntimeError) as error:
            _report("error", str(error) or type(error).__name__)
            return 1
        except KeyboardInterrupt:
            _report("error", "interrupted")
            return 130
