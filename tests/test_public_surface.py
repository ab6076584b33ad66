"""What programs and saved flowgraphs rely on may grow, but nothing in it may go or move.

Each release has a list. To record release N: scripts/python tests/test_public_surface.py N
"""

import argparse
import inspect
import json
import sys
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from gnuradio import glrds
from gnuradio.glrds.cli.main import COMMANDS
from gnuradio.glrds.receivers import RECEIVERS

ROOT = Path(__file__).resolve().parents[1]
FORMATS = ROOT / "tests" / "formats"


def arguments(thing):
    """A positional argument carries its place, since callers rely on that too."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not inspect.isfunction(function):
        return []
    return [
        name if parameter.kind == parameter.KEYWORD_ONLY else f"{place}:{name}"
        for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
        if name != "self" and parameter.kind != parameter.VAR_KEYWORD
    ]


def flags(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"gnuradio.glrds.cli.{command}").add_arguments(parser)
    return list(parser._option_string_actions)


def surface():
    found = {f"glrds.{name}": arguments(getattr(glrds, name)) for name in glrds.__all__}
    found |= {f"command {name}": flags(name) for name in COMMANDS}
    found |= {f"receiver {name}": list(kind.parameters) for name, kind in RECEIVERS.items()}
    for path in sorted(ROOT.glob("grc/*.block.yml")):
        block = yaml.safe_load(path.read_text())
        found[f"block {block['id']}"] = [parameter["id"] for parameter in block["parameters"]]
    return found


def missing(released, present):
    return [
        f"{name} {part}".strip()
        for name, parts in released.items()
        for part in (set(parts.split()) - set(present[name]) if name in present else [""])
    ]


@pytest.mark.parametrize("path", sorted(FORMATS.glob("public-surface*.json")), ids=lambda p: p.stem)
def test_everything_released_is_still_there(path):
    assert not missing(json.loads(path.read_text()), surface())


def test_a_lost_name_or_a_moved_argument_would_show():
    released = {"glrds.gone": "", "glrds.snapshots": "0:link"}
    assert missing(released, surface()) == ["glrds.gone", "glrds.snapshots 0:link"]


if __name__ == "__main__":
    listing = {name: " ".join(parts) for name, parts in surface().items()}
    with open(FORMATS / f"public-surface-{int(sys.argv[1])}.json", "x") as file:
        print(json.dumps(listing, indent=1), file=file)
