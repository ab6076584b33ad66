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
    add("--format", metavar="TYPE", help="of raw files: cf32, ci16, ci8, cu8, or any SigMF type")
    add("--rate", type=hertz, metavar="HZ", help="samples per second")
    add("--channels", type=int, metavar="COUNT", help="antennas interleaved in each raw file")
    add("--intermediate-hz", type=hertz, default=0, metavar="HZ", help="where the signal lies")
    add(
        "--invert",
        action="store_true",
        help="the spectrum is mirrored, as when I and Q are swapped",
    )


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
    )
