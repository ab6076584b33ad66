"""Write a stream of chunks as a SigMF pair, a raw file, or to a pipe."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import InputError, warn
from ..limits import MAX_ANTENNAS, check_count
from ..outputs import PathLike, whole_file
from .sample_types import TYPE_BY_SUFFIX, SampleType
from .sigmf import ARCHIVES, COLLECTION, DATA, META, check_rate

_READ_ONLY_SUFFIXES = (*ARCHIVES, COLLECTION, ".wav", ".rf64", ".mat", ".npy")


class CaptureWriter:
    """What `capture_writer` yields. samples: how many it has written, per antenna."""

    def __init__(self, file: IO[bytes], sample_type: SampleType, antennas: int) -> None:
        self._file = file
        self._sample_type = sample_type
        self._antennas = antennas
        self.samples = 0
        self.peak = 0.0
        self.segments = [{"core:sample_start": 0}]

    def write(self, chunk: np.ndarray) -> None:
        """Append (n, J) samples, or (n,) for one antenna. Integer types span -1 to 1."""
        if chunk.shape[1:] != (self._antennas,) and (chunk.ndim, self._antennas) != (1, 1):
            raise InputError(f"chunks must have shape (n, {self._antennas}), not {chunk.shape}")
        if self._sample_type.rail < 1 and chunk.size:
            self.peak = max(self.peak, np.abs(chunk.real).max(), np.abs(chunk.imag).max())
        self._file.write(self._sample_type.to_bytes(chunk))
        self._file.flush()  # A reader of a pipe must not wait for the next chunk.
        self.samples += len(chunk)

    def mark_gap(self, lost: int) -> None:
        """Say that samples were lost before the next chunk. Only SigMF can record it."""
        last = self.segments[-1]
        last.setdefault("core:global_index", 0)
        index = last["core:global_index"] - last["core:sample_start"] + self.samples + lost
        self.segments.append({"core:sample_start": self.samples, "core:global_index": index})


@contextmanager
def capture_writer(
    target: PathLike,
    rate: float | None,
    antennas: int = 1,
    *,
    datatype: str | None = None,
    description: str = "",
    inputs: Iterable[PathLike] = (),
) -> Iterator[CaptureWriter]:
    """Write interleaved channels to `target`, which may not be one of `inputs`.

    A name that ends in a SigMF suffix gives a pair. Any other gives raw samples, and "-" is
    standard output. Files appear whole when the block ends, or not at all if it raises.
    `datatype` is cf32_le, unless a raw file's suffix names another type, as .cu8 does.
    """
    name, inputs = os.fspath(target), list(inputs)
    if name.lower().endswith(_READ_ONLY_SUFFIXES):
        raise InputError(f"cannot write {name}: name a SigMF pair ({META}) or a raw file (.cf32)")
    sample_type = SampleType.parse(
        datatype or TYPE_BY_SUFFIX.get(Path(name).suffix.lower(), "cf32_le")
    )
    if sample_type.bits not in (8, 16, 32, 64):
        raise InputError(f"cannot write {sample_type.name} samples; use cf32, ci16, ci8 or cu8")
    fields = {
        "core:datatype": sample_type.name,
        "core:num_channels": check_count("antennas", antennas, MAX_ANTENNAS),
        "core:version": "1.2.0",
        "core:recorder": "gr-glrds",
        **({} if rate is None else {"core:sample_rate": check_rate("the sample rate", rate)}),
        **({"core:description": description} if description else {}),
    }
    with ExitStack() as files:
        meta = None
        if name.lower().endswith((META, DATA)):
            stem = name[: -len(META)]
            meta, name = files.enter_context(whole_file(stem + META, inputs)), stem + DATA
        writer = CaptureWriter(_open_output(name, inputs, files), sample_type, antennas)
        yield writer
        if meta:
            document = {"global": fields, "captures": writer.segments, "annotations": []}
            meta.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
    if writer.peak > 1:
        label = "the output" if name == "-" else name
        warn(f"{label} is clipped: its peak is {writer.peak:.3g}, and {sample_type.name} holds 1")


def _open_output(name: str, inputs: list[PathLike], files: ExitStack) -> IO[bytes]:
    if name == "-":
        if sys.stdout.isatty():
            raise InputError("will not write samples to a terminal: pipe them, or name a file")
        return sys.stdout.buffer
    path = Path(name)
    if not (path.is_fifo() or path.is_char_device()):
        path = files.enter_context(whole_file(path, inputs))
    return files.enter_context(open(path, "wb"))


def write_sigmf(
    path: PathLike,
    chunks: Iterable[np.ndarray],
    rate: float | None,
    antennas: int,
    *,
    description: str = "",
    datatype: str = "cf32_le",
) -> Path:
    """Write (n, J) chunks as a SigMF pair, and return the metadata file's path.

    `path` may end in either SigMF suffix, or in neither.
    """
    meta = os.fspath(path).removesuffix(META).removesuffix(DATA) + META
    with capture_writer(meta, rate, antennas, datatype=datatype, description=description) as writer:
        for chunk in chunks:
            writer.write(chunk)
    return Path(meta)
