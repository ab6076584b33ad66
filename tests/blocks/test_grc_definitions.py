import dataclasses
import runpy

import pytest
from flowgraphs import ROOT, grc_errors, grc_platform
from gnuradio import glrds
from gnuradio.glrds.receivers import RECEIVERS

BLOCKS = sorted(name for name in glrds.__all__ if glrds._MODULE_OF[name].startswith("blocks."))


def test_the_receivers_definitions_are_current():
    wanted = runpy.run_path(str(ROOT / "scripts" / "receiver_blocks.py"))["files"]()
    on_disk = {path: path.read_text() for path in (ROOT / "grc").glob("*_receiver.block.yml")}
    del on_disk[ROOT / "grc" / "glrds_unslotted_receiver.block.yml"]
    assert on_disk == wanted, "run: scripts/python scripts/receiver_blocks.py"


@pytest.mark.parametrize("name", BLOCKS)
def test_every_block_is_in_grc_and_in_the_manual(name):
    block = grc_platform().blocks[f"glrds_{name}"]
    assert block.category[0] == "GLRDS"
    assert len(block.documentation[""]) > 100
    assert f"`{name}`" in (ROOT / "docs" / "blocks.md").read_text()


def new_block(key):
    graph = grc_platform().make_flow_graph()
    graph.options_block.params["id"].set_value("top")
    graph.new_block("variable_glrds_link").params["id"].set_value("link")
    block = graph.new_block(key)
    block.params["id"].set_value("new")
    return graph, block


@pytest.mark.parametrize("name", [f"{name}_receiver" for name in RECEIVERS])
def test_a_receiver_dropped_in_grc_has_its_classs_defaults(name):
    graph, block = new_block(f"glrds_{name}")
    assert all("not connected" in error for error in grc_errors(graph))
    made = eval(block.templates.render("make"), dict(graph.namespace))
    assert (
        made.receiver.settings == getattr(glrds, name)(graph.namespace["link"], 3).receiver.settings
    )


def test_the_link_and_the_source_in_grc_default_to_the_reference_scenario():
    graph, block = new_block("glrds_cdma_source")
    grc_errors(graph)
    assert graph.namespace["link"] == glrds.Scenario().make_link()
    assert (
        eval(block.templates.render("make"), dict(graph.namespace))._scenario.to_dict()
        == glrds.Scenario().to_dict()
    )
    fields = {field.name for field in dataclasses.fields(glrds.Scenario)} - {"code_family"}
    assert fields <= {*block.params, *graph.get_block("link").params}
