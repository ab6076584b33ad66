"""`glrds receivers`: the receivers, and what `--set` can change."""

import argparse
import textwrap

from ..receivers import NAMED_RECEIVERS, Parameter, receiver_class
from ..receivers.parameters import to_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="show this receiver's parameters")


def run(arguments: argparse.Namespace) -> int:
    if arguments.name is None:
        for name, receiver in NAMED_RECEIVERS.items():
            print(f"{name:<11} {receiver.title}")
        print("\n'glrds receivers NAME' lists a receiver's parameters.")
        return 0
    receiver = receiver_class(arguments.name)
    print(f"{receiver.name}: {receiver.title}")
    for parameter in receiver.parameters.values():
        print(f"\n{parameter.name} = {to_text(parameter.default)}    ({_allowed(parameter)})")
        print(textwrap.fill(parameter.help, 88, initial_indent="    ", subsequent_indent="    "))
    return 0


def _allowed(parameter: Parameter) -> str:
    numbers = [] if parameter.low is None else [f"{parameter.low:g} to {parameter.high:g}"]
    live = "; can change while running" if parameter.live else ""
    return ", ".join([*numbers, *parameter.words]) + live
