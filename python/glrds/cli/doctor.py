"""`glrds doctor`: check each part of the installation, and say how to fix what is wrong.

It must run when little else does, so it imports nothing that it checks.
"""

import argparse
import shutil
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from typing import NamedTuple

from .. import __version__
from . import companion

LIBRARIES: tuple[str, ...] = ("numpy", "scipy", "matplotlib", "tqdm", "threadpoolctl")
if sys.version_info < (3, 11):
    LIBRARIES += ("tomli",)

_QWT_FOR_QT5 = "qwt=6.3.0=h7c222af_0"

_DECODE = """
import numpy as np
from gnuradio import glrds
draw = glrds.simulate(glrds.Scenario(users=2, snr_db=25), seed=0, symbols=300)
soft = glrds.make_receiver("glrds", draw.link, 3).process(draw.snapshots)
mse_db = 10 * np.log10(np.mean(abs(soft - draw.sent)[200:] ** 2))
if not mse_db < -10:
    raise SystemExit(f"a clean signal decoded with an MSE of {mse_db:.1f} dB")
print(f"a simulated packet decodes, MSE {mse_db:.1f} dB")
"""

# A source, a hierarchical block, tags, optional ports and the end of a stream.
_FLOWGRAPH = """
from gnuradio import glrds, gr
link = glrds.Scenario(users=2, packet_symbols=300, training_symbols=100).make_link()
top, source = gr.top_block(), glrds.cdma_source(link, 2, symbols=600, snr_db=25)
framer, sink = glrds.snapshot_framer(link, 2), glrds.ber_sink(link, "glrds", quiet=True)
for antenna in range(2):
    top.connect((source, antenna), (framer, antenna))
top.connect((source, 2), (sink, 0))
top.connect(framer, glrds.glrds_receiver(link, 2), (sink, 1))
top.run()
total, sent = sink.scores["glrds"].total, 2 * 200 * link.users * link.bits_per_symbol
right = total.bits - total.errors
if right < 0.99 * sent:
    raise SystemExit(f"a flowgraph delivered only {right} of {sent} bits")
print(f"a flowgraph runs, and delivers {right} of {sent} bits")
"""

# Where Qt aborts, it is while it builds the first widget.
_QT_SINK = """
import os
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from PyQt5 import QtWidgets
from gnuradio import qtgui
application = QtWidgets.QApplication([])
sink = qtgui.const_sink_c(64, "", 1, None)
print("GNU Radio's Qt displays can be built", flush=True)
os._exit(0)  # Freeing a display may crash older versions.
"""


class Finding(NamedTuple):
    part: str
    detail: str
    fix: str = ""  # Empty if all is well.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status 1 if anything needs fixing."


def run(arguments: argparse.Namespace) -> int:
    faults = 0
    for part, detail, fix in _findings():
        print(f"{'FAIL' if fix else 'ok':<5}{part:<14}{detail}", flush=True)
        if fix:
            print(f"{'':<5}{'fix:':<14}{fix}")
            faults += 1
    return int(faults > 0)


def _try(part: str, code: str, fix: str) -> Finding:
    # The launcher may have found the package somewhere that a new process would not look.
    folder = str(companion.PACKAGE.parent.parent)
    path = f"import sys; {folder!r} in sys.path or sys.path.insert(0, {folder!r})\n"
    worked, answer = companion.ask_python(sys.executable, path + code)
    return Finding(part, answer, "" if worked else fix)


def _findings() -> Iterator[Finding]:
    """Checks that depend on a failed one are left out, so that each fault shows once."""
    yield Finding("glrds", f"{__version__} in {companion.PACKAGE}")
    yield Finding("python", f"{sys.version.split()[0]} at {sys.executable}")
    basics = [*map(_library, LIBRARIES), _kernels()]
    yield from basics
    usable = not any(finding.fix for finding in basics)
    if usable:
        yield _try("receiver", _DECODE, "reinstall gr-glrds from a clean build folder")
    cluster = "installed" if find_spec("distributed") else "not installed"
    yield Finding("dask", f"{cluster}; only 'compare --scheduler' needs it")

    gnuradio = _gnuradio()
    yield gnuradio
    if usable and not gnuradio.fix:
        fix = f"install a newer gr-glrds, or report that it fails on GNU Radio {gnuradio.detail}"
        yield _try("blocks", _FLOWGRAPH, fix)
        yield _qt_displays()
        yield _grc()


def _library(name: str) -> Finding:
    install = companion.install_command(name, f"python3-{name}")
    fix = f"{install}, or in a virtual environment: pip install {name}"
    return _try(name, f"import {name}; print({name}.__version__)", fix)


def _kernels() -> Finding:
    built = [path.name for path in companion.PACKAGE.glob("_kernels.*")]
    fix = "reinstall gr-glrds"
    if built and not any(str(sys.implementation.cache_tag) in name for name in built):
        fix = f"{built[0]} is for another Python; run that one, or {fix} with this one"
    code = "from gnuradio.glrds._kernels import instruction_set as f; print('vector code:', f())"
    return _try("kernels", code, fix)


def _gnuradio() -> Finding:
    finding = _try("gnuradio", "from gnuradio import gr; print(gr.version())", "unknown")
    if not finding.fix:
        is_supported = finding.detail.lstrip("v").startswith("3.10.")
        return finding if is_supported else finding._replace(fix=companion.INSTALL_GNURADIO)
    if find_spec("gnuradio.gr") is not None:
        undo = f"{sys.executable} -m pip uninstall numpy"
        if companion.IN_CONDA:
            undo += ", then conda install -c conda-forge --force-reinstall numpy"
        fix = (
            "GNU Radio is there but does not load. Usually pip has put a newer NumPy in front "
            f"of the one it was built with: {undo}"
        )
    elif not companion.IN_CONDA and shutil.which("gnuradio-companion"):
        fix = (
            "this Python does not see the machine's GNU Radio, which only the blocks need. Install "
            f"into an environment made by '{companion.interpreter()} -m venv "
            "--system-site-packages'"
        )
    else:
        fix = f"only the blocks need it; {companion.INSTALL_GNURADIO}"
    return finding._replace(fix=fix)


def _qt_displays() -> Finding:
    if find_spec("gnuradio.qtgui") is None:
        return Finding("qt", "not installed; only the examples with a window need it")
    fix = "reinstall GNU Radio and PyQt5; only the examples with a window need them"
    if companion.IN_CONDA:
        fix = f"qwt must be built for Qt 5: conda install -c conda-forge {_QWT_FOR_QT5}"
    return _try("qt", _QT_SINK, fix)


def _grc() -> Finding:
    register = "glrds grc"
    try:
        python, unusable = companion.interpreter(), companion.unusable_blocks()
    except RuntimeError as error:
        return Finding("grc", str(error), companion.INSTALL_GNURADIO)
    if unusable:
        return Finding("grc", f"{len(unusable)} block definitions are missing or stale", register)
    package = companion.imported_package(python)
    if package is None:
        return Finding("grc", f"{python} cannot import the package", register)
    if package != companion.PACKAGE.resolve():
        return Finding("grc", f"it imports another copy, {package}", register)
    return Finding("grc", "it finds the blocks")
