"""The flags with which `send` and `receive` use a radio."""

import argparse

from ..errors import InputError
from ..link import Link
from .flags import hertz

_USUAL_SAMPLES_PER_CHIP = 2


def add_radio_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio (needs GNU Radio)").add_argument
    add("--device", metavar="ARGS", help="driver=hackrf for SoapySDR; uhd or type=b200 for UHD")
    add("--freq", type=hertz, metavar="HZ", help="the carrier frequency")
    add("--gain", type=float, metavar="DB", help="by default, the driver's own")
    add("--port", default="", metavar="NAME", help="the antenna port, such as RX2 or LNAW")


def check_radio_flags(arguments: argparse.Namespace, link: Link) -> None:
    if arguments.device is None:
        refuse_flags(arguments, ["freq", "gain", "port"], "needs --device")
    elif arguments.freq is None:
        raise InputError("--device needs --freq, the carrier frequency, such as 915M")
    elif link.chip_rate is None:
        raise InputError(f"{arguments.link} needs a chip_rate, since radios round their rates")


def refuse_flags(arguments: argparse.Namespace, names: list[str], reason: str) -> None:
    for name in names:
        value = getattr(arguments, name, None)
        if value or (name == "gain" and value is not None):
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def wanted_rate(arguments: argparse.Namespace, link: Link) -> float:
    """--rate, or else two samples for each chip."""
    if arguments.rate is not None:
        return float(arguments.rate)
    if link.chip_rate is None:
        raise InputError(f"{arguments.link} has no chip_rate, so give --rate")
    return _USUAL_SAMPLES_PER_CHIP * link.chip_rate
