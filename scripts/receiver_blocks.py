"""Write the receivers' GRC definitions from the receiver table.

Run it after changing a receiver's parameters: scripts/python scripts/receiver_blocks.py
"""

import math
from pathlib import Path
from typing import Any

import yaml
from gnuradio.glrds.receivers import NAMED_RECEIVERS, Parameter, Receiver

GRC_FOLDER = Path(__file__).resolve().parent.parent / "grc"
NOTICE = "# Written by scripts/receiver_blocks.py; change that, not this.\n"

Entry = dict[str, Any]

# In the order of the block's outputs: key, label, type, length.
OPTIONAL_PORTS = [
    ("error", "Error", "complex", "link.users"),
    ("choice", "Branch or Rank", "int", "link.users"),
    ("llr", "LLR", "float", "link.users * link.bits_per_symbol"),
    ("sinr", "SINR (dB)", "float", "link.users"),
]
ALWAYS_SHOWN = ("basis", "rank", "step", "cancel")
YES_OR_NO = {"dtype": "bool", "options": ["False", "True"], "option_labels": ["No", "Yes"]}

PORTS_HELP = """\
One snapshot in, one soft symbol per user out. A packet_start tag starts training, and the rest of \
the packet runs on the receiver's own decisions.

The Outputs tab adds the error, the chosen branch or rank, log-likelihood ratios (positive for \
bit 0), each user's SINR estimate, and messages for the Insight Display."""


def mako(expression: str) -> str:
    return f"${{ {expression} }}"


def label(name: str) -> str:
    return name.replace("_", " ").title()


def setting_field(parameter: Parameter) -> Entry:
    name, default = parameter.name, parameter.default
    field: Entry = {"id": name, "label": label(name), "default": repr(default)}
    if isinstance(default, bool):
        field |= YES_OR_NO
    elif parameter.low is None:
        field |= {"dtype": "string", "default": default, "options": list(parameter.words)}
    else:
        field["dtype"] = "raw"  # Not int or real: some also take a word, or a list.
    if name not in ALWAYS_SHOWN:
        field["hide"] = mako(f"'part' if {name} == {default!r} else 'none'")
    return field


def range_assert(parameter: Parameter) -> str:
    """The receiver's own check follows, but GRC does not show its message, and this one it does."""
    name, low, high = parameter.name, parameter.low, parameter.high
    top = f" <= {high:g}" if high is not None and math.isfinite(high) else ""
    return mako(f"not isinstance({name}, (int, float)) or {low:g} <= {name}{top}")


def setting_help(parameter: Parameter) -> str:
    text = f"{label(parameter.name)}: {parameter.help.rstrip('.')}."
    if parameter.low is not None and parameter.words:
        text += f" Put a word in quotes: {', '.join(map(repr, parameter.words))}."
    return text + " It can change while running." * parameter.live


def make_template(name: str, arguments: list[str]) -> str:
    words = ["${link}", "${antennas}", *arguments, "insight_every=${insight_every}"]
    lines = [f"glrds.{name}_receiver(", ",\n".join(f"    {word}" for word in words) + ")"]
    # GNU Radio allows no gap between connected ports, so hidden ones before a shown one get a sink.
    for port, (key, *_) in enumerate(OPTIONAL_PORTS[:-1], 1):
        later = " or ".join(f"{other}_port()" for other, *_ in OPTIONAL_PORTS[port:])
        size = f"self.${{id}}.output_signature().sizeof_stream_item({port})"
        lines += [
            f"% if not {key}_port() and ({later}):",
            f"self.connect((self.${{id}}, {port}), blocks.null_sink({size}))",
            "% endif",
        ]
    return "\n".join(lines)


def definition(
    name: str,
    title: str,
    fields: list[Entry],
    arguments: list[str],
    asserts: list[str],
    callbacks: list[str],
    documentation: str,
) -> Entry:
    on_tab = {"category": "Outputs", "hide": "part"}
    switches = [
        {"id": f"{key}_port", "label": text, "default": "False", **YES_OR_NO, **on_tab}
        for key, text, *_ in [*OPTIONAL_PORTS, ("insight", "Insight")]
    ]
    every = {"id": "insight_every", "label": "Insight Every", "dtype": "int", "default": "1000"}
    every |= on_tab | {"hide": mako("'part' if insight_port else 'all'")}
    ports = [
        {"label": key, "dtype": dtype, "vlen": mako(length), "hide": mako(f"not {key}_port")}
        for key, _, dtype, length in OPTIONAL_PORTS
    ]
    insight = {"id": "insight", "domain": "message", "optional": True}
    return {
        "id": f"glrds_{name}_receiver",
        "label": f"{title} Receiver",
        "category": "[GLRDS]/Receivers",
        "flags": ["python"],
        "parameters": [
            {"id": "link", "label": "Link", "dtype": "raw", "default": "link", "hide": "part"},
            {"id": "antennas", "label": "Antennas", "dtype": "int", "default": "3"},
            *fields,
            *switches,
            every,
        ],
        "inputs": [
            {"label": "in", "dtype": "complex", "vlen": mako("link.snapshot_size(antennas)")}
        ],
        "outputs": [
            {"label": "soft", "dtype": "complex", "vlen": mako("link.users")},
            *ports,
            insight | {"hide": mako("not insight_port")},
        ],
        "asserts": [*asserts, mako("insight_every >= 1")],
        "templates": {
            "imports": "from gnuradio import blocks\nfrom gnuradio import glrds",
            "make": make_template(name, arguments),
            "callbacks": callbacks,
        },
        "documentation": documentation,
        "file_format": 1,
    }


def built_in(receiver: type[Receiver]) -> Entry:
    parameters = list(receiver.parameters.values())
    keywords = ", ".join(f"{p.name}={p.name}" for p in parameters)
    return definition(
        receiver.name,
        receiver.__name__,
        fields=[setting_field(p) for p in parameters],
        arguments=[f"{p.name}=${{{p.name}}}" for p in parameters],
        asserts=[
            *(range_assert(p) for p in parameters if p.low is not None),
            mako(f"[glrds.{receiver.__name__}.check(link, antennas, {keywords})]"),
        ],
        # Not a plain keyword: GRC would turn it into self.NAME if a variable has that name too.
        callbacks=[f"set(**{{'{p.name}': ${{{p.name}}}}})" for p in parameters if p.live],
        documentation="\n\n".join(
            [
                f"{receiver.title}. {receiver.__doc__}",
                PORTS_HELP,
                "\n".join(map(setting_help, parameters)),
            ]
        ),
    )


def custom() -> Entry:
    return definition(
        "custom",
        "Custom",
        fields=[
            {"id": "receiver_class", "label": "Class", "dtype": "raw", "default": ""},
            {"id": "settings", "label": "Settings", "dtype": "raw", "default": "{}"},
        ],
        arguments=["${receiver_class}", "**${settings}"],
        asserts=[
            mako("issubclass(receiver_class, glrds.CustomReceiver)"),
            mako("[receiver_class.check(link, antennas, **settings)]"),
        ],
        callbacks=[],
        documentation=(
            f"Runs a receiver of your own.\n\n{PORTS_HELP}\n\n"
            "Class: a subclass of glrds.CustomReceiver, from a Python Module or an Import block.\n"
            "Settings: a dict, such as {'step': 0.1}."
        ),
    )


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> Any:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


def files() -> dict[Path, str]:
    blocks = [*map(built_in, NAMED_RECEIVERS.values()), custom()]
    return {
        GRC_FOLDER / f"{block['id']}.block.yml": NOTICE
        + yaml.dump(block, Dumper=_Dumper, sort_keys=False, indent=4, width=1000)
        for block in blocks
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
