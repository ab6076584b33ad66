"""Flags, and types of flags, that several subcommands share."""

import argparse
import re
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from ..recordings import Capture


def hertz(text: str) -> float:
    """A number, which may end in k, M or G as it may in GNU Radio."""
    exponent = {"k": "e3", "M": "e6", "G": "e9"}.get(text[-1:])
    try:
        return float(text[:-1] + exponent if exponent else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 2.4e6 or 2.4M") from None


def seconds(text: str) -> float:
    """A time in seconds, which may end in s, ms or us."""
    try:
        return float(re.sub(r"[mu]?s$", "", text)) / {"ms": 1e3, "us": 1e6}.get(text[-2:], 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time like 1.5 or 200ms") from None


def antenna_list(text: str) -> list[int]:
    """Numbers and ranges, as in 0,2,4-7."""
    antennas: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", item)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(f"{text!r} is not a list of antennas like 0,2,4-7")
        antennas += range(int(match[1]), int(match[2] or match[1]) + 1)
    return antennas


def setting(text: str) -> tuple[str, str]:
    """The lower-case key and the text value of --set KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"--set needs KEY=VALUE, not {text!r}")
    return key.strip().lower(), value.strip()


def add_sample_flags(parser: argparse.ArgumentParser) -> None:
    """The flags that describe a capture's samples. The command adds `captures` itself."""
    # Otherwise argparse takes a value such as -1e6 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("samples").add_argument
    add("--format", metavar="TYPE", help="of raw files: cf32, ci16, ci8, cu8, ri2 and others")
    add("--rate", type=hertz, metavar="HZ", help="samples per second")
    add("--channels", type=int, metavar="COUNT", help="antennas interleaved in each raw file")
    add("--intermediate-hz", type=hertz, default=0, metavar="HZ", help="where the signal lies")
    add(
        "--invert",
        action="store_true",
        help="the spectrum is mirrored, as when I and Q are swapped",
    )
    add("--skip", type=seconds, default=0, metavar="SECONDS", help="leave out the start")
    add("--duration", type=seconds, metavar="SECONDS", help="read no more than this")
    add("--antennas", type=antenna_list, metavar="LIST", help="read only these, as in 0,2,4-7")
    add("--parts", action="store_true", help="the files follow one another in time")


def capture_from(arguments: argparse.Namespace) -> "Capture":
    """Open `arguments.captures` as the flags of `add_sample_flags` describe them."""
    from ..recordings import open_capture

    return open_capture(
        arguments.captures,
        format=arguments.format,
        rate=arguments.rate,
        channels=arguments.channels,
        intermediate_hz=arguments.intermediate_hz,
        invert=arguments.invert,
        skip=arguments.skip,
        duration=arguments.duration,
        select=arguments.antennas,
        parts=arguments.parts,
    )
