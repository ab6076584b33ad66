"""Small flowgraphs, and GRC's compiler, for the tests of blocks."""

import functools
import inspect
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, glrds, gr

ROOT = Path(__file__).resolve().parent.parent
SMALL = glrds.Scenario(users=3, antennas=2, chips=8, packet_symbols=300, training_symbols=60)


def tag(offset, value=pmt.PMT_T):
    return gr.python_to_tag((offset, pmt.intern("packet_start"), value, pmt.PMT_F))


def play(items, starts=()):
    """A stock source of `items`, (n,) or (n, vlen), with `packet_start` tags."""
    items = np.asarray(items, np.complex64)
    tags = [start if isinstance(start, gr.tag_t) else tag(start) for start in starts]
    return blocks.vector_source_c(items.ravel(), False, items[0].size if len(items) else 1, tags)


class Recorder:
    """Keeps what one output port gives."""

    def __init__(self, top, port, vlen=1, kind="c"):
        self.vlen = vlen
        self.sink = getattr(blocks, f"vector_sink_{kind}")(vlen)
        top.connect(port, self.sink)

    @property
    def items(self):
        return np.reshape(self.sink.data(), (-1, self.vlen))

    @property
    def starts(self):
        return [tag.offset for tag in self.sink.tags() if str(tag.key) == "packet_start"]


def run_in_chunks(top, block, most):
    """GNU Radio 3.10.5 ignores the limit given to `top.run`, but not a block's own."""
    block.set_max_noutput_items(most)
    top.run()


def stored_messages(store):
    """A Message Debug block may finish with the last few still in its queue."""
    stored = [store.get_message(index) for index in range(store.num_messages())]
    while store.nmsgs(pmt.intern("store")):
        stored.append(store.delete_head_nowait(pmt.intern("store")))
    return [pmt.to_python(message) for message in stored]


def connect_streams(top, source, target, count):
    for port in range(count):
        top.connect((source, port), (target, port))


@functools.cache
def grc_platform():
    from gnuradio.grc.core.platform import Platform

    options = {"version": gr.version(), "version_parts": gr.version().split(".")[:3]}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        options["install_prefix"] = gr.prefix()
    platform = Platform(prefs=gr.prefs(), **options)
    platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    return platform


def grc_errors(graph):
    graph.rewrite()
    graph.validate()
    return [f"{element}: {message}" for element, message in graph.iter_error_messages()]


def grc_generate(graph, folder):
    """Compile as grcc does, and return the script's path."""
    errors = grc_errors(graph)
    assert not errors, errors
    generator = grc_platform().Generator(graph, str(folder))
    generator.write()
    return Path(generator.file_path)
