"""Recordings of single radios, such as `glrds send` writes, mixed into one array capture."""

import argparse
import shlex
from typing import Any

from ...channel.mixing import Mixer, link_of_radios
from ...channel.propagation import scenario_for
from ...errors import InputError
from ...link import Link
from ...recordings import open_capture
from .folder import META, new_folder
from .unslotted import with_flags

_FLAGS_OF_THE_INPUT = ("packets", "symbols", "gap", "load", "seconds", "chip_rate", "bursts")


def _refuse(arguments: argparse.Namespace, flags: tuple[str, ...], reason: str) -> None:
    for flag in flags:
        if (value := getattr(arguments, flag)) is not None and value is not False:
            raise InputError(f"--mix takes no --{flag.replace('_', '-')}: {reason}")


def run(arguments: argparse.Namespace, settings: dict[str, Any], link: Link | None) -> None:
    if link is None:
        raise InputError("--mix needs --link, the link.toml that the radios sent with")
    _refuse(arguments, _FLAGS_OF_THE_INPUT, "the link and the recordings decide that")
    if link.access == "slotted":
        reason = f'it is for separate radios, and {arguments.link} lacks access = "unslotted"'
        _refuse(arguments, ("unslotted", "clock_ppm", "offset_hz"), reason)
    captures = [open_capture(path, rate=arguments.rate) for path in arguments.mix]
    radios = link_of_radios(link, len(captures))
    scenario = scenario_for(radios, **with_flags(settings, arguments))
    mixer = Mixer(captures, scenario, arguments.seed, radios)
    inputs = [*link.files, *(path for capture in captures for path in capture.files)]
    size_bytes = 8 * mixer.samples * scenario.antennas
    with new_folder(arguments, "--mix", scenario, inputs, size_bytes) as folder:
        folder.write_capture(mixer.chunks(), mixer.rate, scenario.antennas, mixer.samples)

    jammers = " and ".join(type(jammer).__name__.lower() for jammer in scenario.jammers)
    words = ["glrds", "receive", arguments.out / META, "--link", arguments.link]
    words += ["--out", "received"]
    print(
        f"Mixed {len(captures)} radio{'s' * (len(captures) != 1)} at {scenario.antennas} antennas, "
        f"with fading, noise and {f'a {jammers}' if jammers else 'no'} jammer. Receive with:\n"
        f"  {shlex.join(map(str, words))}"
    )
