"""`glrds clean`: a jammed recording in, one clean stream out."""

import argparse
import math
import sys
from collections.abc import Iterator

import numpy as np

from ..errors import warn
from ..progress import progress
from ..recordings import Capture, capture_writer
from ..sync.front_end.jammer_canceller import JammerCanceller
from ..sync.front_end.samples import Samples, power
from .flags import add_sample_flags, capture_from

_CHUNK_SAMPLES = 32768


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "It is for signals near or below the noise. A wanted signal that is stronger than the "
        "noise is cancelled as a jammer."
    )
    add = parser.add_argument
    add("captures", nargs="+", metavar="CAPTURE", help="SigMF, or raw files in antenna order")
    add(
        "--out",
        required=True,
        metavar="CAPTURE",
        help="NAME.sigmf-meta, a raw file, or - for standard output",
    )
    add_sample_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    capture = capture_from(arguments)
    canceller = JammerCanceller(capture.antennas)
    description = f"{capture.antennas} antennas combined into one, with jammers cancelled"
    energy_in = energy_out = 0.0
    with capture_writer(
        arguments.out, capture.rate, description=description, inputs=capture.files
    ) as writer:

        def write(samples: Samples) -> float:
            writer.write(samples)
            return _energy(samples)

        for lost, chunk in _chunks(capture):
            if lost:
                # No filter may span the gap: a jammer's echo would not match across it.
                energy_out += write(canceller.flush())
                writer.mark_gap(lost)
            energy_in += _energy(chunk[:, 0])
            energy_out += write(canceller.feed(chunk))
        energy_out += write(canceller.flush())
    if capture.gaps:
        warn(
            f"{sum(capture.gaps.values())} samples were lost, first before sample "
            f"{min(capture.gaps)}; only a SigMF output marks where"
        )
    report = sys.stderr if arguments.out == "-" else sys.stdout
    print(f"{writer.samples} samples: {_verdict(energy_in, energy_out)}", file=report)
    return 0


def _chunks(capture: Capture) -> Iterator[tuple[int, Samples]]:
    """Each chunk, after the number of samples lost before it."""
    position = 0
    with progress("cleaning", capture.samples) as bar:
        for chunk in capture.chunks(_CHUNK_SAMPLES):
            yield capture.gaps.get(position, 0), chunk
            position += len(chunk)
            bar.advance(len(chunk))


def _energy(samples: Samples) -> float:
    powers = power(samples.astype(complex))
    return float(powers[np.isfinite(powers)].sum())


def _verdict(energy_in: float, energy_out: float) -> str:
    if not energy_out:
        return "the output is silent"
    if math.isclose(energy_in, energy_out, rel_tol=1e-9):
        return "no jammer found, so the output is antenna 0"
    return f"the output is {10 * math.log10(energy_in / energy_out):.1f} dB weaker than antenna 0"
