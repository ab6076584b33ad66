"""glrds simulate: write a SigMF capture with its link and what was sent."""

import argparse
from pathlib import Path

from ...channel.scenario import KEYS, refuse_link_fields
from ...channel.traffic import Traffic
from ...errors import InputError
from ...link import Link
from ...link.checks import check_word
from ...link.text import parse_value
from ..flags import hertz, setting
from . import mix, slotted, unslotted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FOLDER", help="where the files go")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change the reference scenario, such as users=4, snr_db=6 or jammer=sweep",
    )
    add("--link", type=Path, metavar="FILE", help="take codes and packets from this link.toml")
    add("--seed", type=int, default=0, help="chooses the draw (default: 0)")
    add("--packets", type=int, help="how many (default: 1; 3 in bursts or for each radio)")
    add("--symbols", type=int, help="the length of the packet, if the link's is endless")
    add("--chip-rate", type=hertz, metavar="HZ", help="default: the link's, or 1.2e6")
    add = parser.add_argument_group(
        "radio-like captures", "Any of these turns --bursts on. Without them, it is aligned."
    ).add_argument
    add("--bursts", action="store_true", help="shaped pulses, with silences between packets")
    add("--rate", type=hertz, metavar="HZ", help="sample rate (default: twice the chip rate)")
    add("--gap", type=float, metavar="SYMBOLS", help="the shortest silence (default: 100)")
    add(
        "--clock-ppm", type=float, metavar="PPM", help="how fast the sample clock runs (default: 0)"
    )
    add("--offset-hz", type=hertz, metavar="HZ", help="the largest carrier offset (default: 0)")
    add = parser.add_argument_group(
        "separate radios",
        "Each sends payloads when it likes, on its own clock and carrier. An unslotted --link, "
        "--load or --seconds turns --unslotted on. Then --clock-ppm and --offset-hz bound each "
        "radio's errors (default: 20 and 2000), and --gap is the mean silence.",
    ).add_argument
    add("--unslotted", action="store_true", help="traffic whose packets collide")
    add("--load", type=float, metavar="RADIOS", help="how many are on the air, on average")
    add("--seconds", type=float, help="no packet starts after this")
    add(
        "--mix",
        type=Path,
        nargs="+",
        metavar="CAPTURE",
        help="take the radios' signals from these files, as 'glrds send' writes them",
    )


def run(arguments: argparse.Namespace) -> int:
    settings = {key: parse_value(value) for key, value in map(setting, arguments.set)}
    if "access" in settings:
        access = check_word("access", settings.pop("access"), ("slotted", "unslotted"))
        arguments.unslotted |= access == "unslotted"
    link = None
    if arguments.link:
        refuse_link_fields(settings, str(arguments.link))
        link = Link.load(arguments.link)
    asked = arguments.unslotted or (arguments.load, arguments.seconds) != (None, None)
    is_unslotted = asked or (link is not None and link.access == "unslotted")
    for key in settings:
        if not is_unslotted and key not in KEYS and key in Traffic.setting_names():
            needs = 'a link with access = "unslotted"' if arguments.mix else "--unslotted"
            raise InputError(f"{key} is a setting of separate radios, so it needs {needs}")
    kind = mix if arguments.mix else unslotted if is_unslotted else slotted
    kind.run(arguments, settings, link)
    return 0
