"""The folder of a simulation: what may be replaced in it, and writing its files all or none."""

import argparse
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ...channel import Scenario
from ...channel.streams import Samples
from ...errors import InputError
from ...link import Link
from ...link.description import link_toml, whole_levels
from ...link.sequences import is_path
from ...outputs import check_output, whole_file
from ...progress import progress
from ...recordings import write_sigmf

META = "capture.sigmf-meta"

_DESCRIPTION = "Made by glrds simulate"
_CAPTURE = (META, "capture.sigmf-data")
_SLOTTED = (*_CAPTURE, "link.toml", "codes.npy", "training.npy", "reference.npy")
# By the flag that follows _DESCRIPTION in a capture's metadata.
_FILES = {"": _SLOTTED, " --unslotted": (*_SLOTTED, "payloads.jsonl"), " --mix": _CAPTURE}


class Folder:
    """What `new_folder` yields."""

    def __init__(self, path: Path, description: str, files: ExitStack) -> None:
        self._path, self._description, self._files = path, description, files

    def scratch(self, name: str) -> Path:
        """Where to write the file that takes this name at the end."""
        return self._files.enter_context(whole_file(self._path / name))

    def write_link(self, link: Link) -> None:
        np.save(self.scratch("codes.npy"), whole_levels(link.codes))
        if len(link.training):
            np.save(self.scratch("training.npy"), link.training)
        text = link_toml(link, codes="codes.npy", training="training.npy")
        self.scratch("link.toml").write_text(text, encoding="utf-8")

    def write_capture(
        self, chunks: Iterable[Samples], rate: float, antennas: int, expected_samples: float
    ) -> None:
        with progress("simulating", round(expected_samples)) as bar:

            def counted() -> Iterator[Samples]:
                for chunk in chunks:
                    yield chunk
                    bar.advance(len(chunk))

            write_sigmf(self._path / META, counted(), rate, antennas, description=self._description)


def write_symbols_header(file: IO[bytes], shape: tuple[int, ...]) -> None:
    """Start a .npy file. The header's length does not depend on the first entry of `shape`."""
    header = {"descr": np.dtype(np.complex64).str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)


def _files_of_earlier_simulation(folder: Path) -> tuple[str, ...]:
    try:
        meta = json.loads((folder / META).read_text(encoding="utf-8"))
        heading = str(meta["global"]["core:description"]).partition(":")[0]
    except (OSError, ValueError, LookupError, TypeError):
        return ()
    return next((names for flag, names in _FILES.items() if heading == _DESCRIPTION + flag), ())


def _make_room(folder: Path, size_bytes: float) -> None:
    try:
        free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
        if size_bytes > free:
            raise InputError(f"it needs {size_bytes / 1e9:.3g} GB, but {free / 1e9:.3g} GB is free")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None


@contextmanager
def new_folder(
    arguments: argparse.Namespace,
    flag: str,
    scenario: Scenario,
    inputs: Iterable[Path],
    size_bytes: float,
) -> Iterator[Folder]:
    """An earlier simulation may be replaced, but never a real capture or a link of the user's.

    `flag` is "--unslotted", "--mix" or "", and says which files will be written.
    """
    path, flag = arguments.out, f" {flag}".rstrip()
    named = [scenario.channels, *(getattr(jammer, "samples", None) for jammer in scenario.jammers)]
    inputs = [*inputs, *(Path(str(name)) for name in named if is_path(name))]
    ours = _files_of_earlier_simulation(path)
    for name in _FILES[flag]:
        if name not in ours and (path / name).exists():
            raise InputError(f"{path / name} exists, and is not from glrds simulate")
    _make_room(path, size_bytes)
    for name in _FILES[flag]:
        check_output(path / name, inputs)
    words = " ".join([f"seed={arguments.seed}", *arguments.set])
    with ExitStack() as files:
        yield Folder(path, f"{_DESCRIPTION}{flag}: {words}", files)
    # What the earlier capture held would pass for what this one holds.
    for name in {"reference.npy", "payloads.jsonl"}.intersection(ours) - set(_FILES[flag]):
        (path / name).unlink(missing_ok=True)
