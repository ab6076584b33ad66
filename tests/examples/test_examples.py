"""Every example is compiled by GRC, and run unless it needs a radio or a network."""

import json
import subprocess
import sys

import pytest
import yaml
from flowgraphs import ROOT, grc_errors, grc_generate, grc_platform
from gnuradio import glrds

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
OUTSIDE_WORLD = ("uhd_", "soapy_", "osmosdr_", "zeromq_", "network_", "krakensdr_", "glrds_radio_")

# Runs the script's own main(). Once every stock display has had input, it calls what each slider
# calls, and closes the window.
QT_DRIVER = """
import runpy, signal, sys
from PyQt5 import Qt

sys.argv.pop(0)
script = runpy.run_path(sys.argv[0])

class Watched(script["main"].__defaults__[0]):
    def show(self):
        super().show()
        self.watch = Qt.QTimer(interval=300, timeout=self.close_when_fed)
        self.watch.start()

    def close_when_fed(self):
        displays = [b for b in vars(self).values() if "qtgui" in type(b).__module__]
        streams = [b for b in displays if hasattr(b, "detail") and b.detail()]
        if all(b.nitems_read(0) for b in streams if b.detail().ninputs()):
            for name in [key[1:-6] for key in vars(self) if key.endswith("_range")]:
                getattr(self, "set_" + name)(getattr(self, name))
            print("displays fed")
            self.close()

script["main"](Watched)
"""


def load(path):
    return grc_platform().make_flow_graph(str(path))


def run_script(script, *words, driver=()):
    command = [sys.executable, *driver, script, *map(str, words)]
    done = subprocess.run(command, cwd=script.parent, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_compiles_and_runs(example, tmp_path, glrds_command):
    graph = load(example)
    script = grc_generate(graph, tmp_path)
    compile(script.read_text(), str(script), "exec")
    if any(block.key.startswith(OUTSIDE_WORLD) for block in graph.get_enabled_blocks()):
        return
    if example.stem.startswith("gps_"):
        return  # They need the real recordings, and the decoding tests run them on those.
    words = []
    if "capture" in [parameter.name for parameter in graph.get_parameters()]:
        glrds_command("simulate", "--out", "simulated", status=0)
        words = ["--capture", "simulated/capture.sigmf-meta", "--link-file", "simulated/link.toml"]
    if graph.get_option("generate_options") == "qt_gui":
        assert "displays fed" in run_script(script, *words, driver=["-c", QT_DRIVER]).stdout
    else:
        before = set(tmp_path.iterdir())
        printed = run_script(script, *words).stdout
        assert printed.strip() or set(tmp_path.iterdir()) > before, "it left no result"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_sets_only_parameters_that_exist(example):
    """GRC drops the others without a word."""
    graph = load(example)
    for saved in yaml.safe_load(example.read_text())["blocks"]:
        assert set(saved["parameters"]) <= set(graph.get_block(saved["name"]).params), saved["name"]


def test_side_by_side_takes_options_and_writes_its_results(tmp_path):
    script = grc_generate(load(ROOT / "examples" / "side_by_side.grc"), tmp_path)
    run_script(script, "--users", 4, "--packets", 2, "--training", 100, "--results", "r.json")
    receivers = json.loads((tmp_path / "r.json").read_text())["receivers"]
    assert [r["receiver"] for r in receivers] == "GLRDS MSWF AVF EIG RLS Parametric".split()
    assert {r["bits"] for r in receivers} == {2 * 1400 * 4 * 2}
    assert all(r["mse_db"] < -6 for r in receivers)


def test_labels_and_paths_stay_text(tmp_path):
    label, name = '=1+1 "x" it\'s', "=a\"b'); print('ran'); ('.csv"
    link_file = tmp_path / 'it\'s "a" link.toml'
    glrds.Scenario(users=2, packet_symbols=400).make_link().save(link_file)
    graph = load(ROOT / "examples" / "simulation.grc")
    graph.get_block("link").params["path"].set_value(str(link_file))
    graph.get_block("ber").params["labels"].set_value(label)
    graph.get_block("ber").params["path"].set_value(name)
    assert label in run_script(grc_generate(graph, tmp_path), "--packets", 1).stdout
    assert '"\'=1+1 ""x"" it\'s",,,' in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("block", "values", "said"),
    [
        ("link", {"family": "gold"}, "Gold codes cannot have 16 chips"),
        ("link", {"path": "missing.toml"}, "missing.toml"),
        ("source", {"max_first_delay": "9"}, "max_first_delay"),
        ("glrds_rx", {"forget": "1.5"}, "forget"),
        ("glrds_rx", {"span": "11"}, "check"),
        ("ber", {"labels": "a, a"}, "labels"),
        ("ber", {"path": "results.xls"}, ".csv"),
    ],
)
def test_bad_values_turn_a_block_red(block, values, said):
    graph = load(ROOT / "examples" / "simulation.grc")
    for key, value in values.items():
        graph.get_block(block).params[key].set_value(value)
    assert any(said in error for error in grc_errors(graph))


@pytest.mark.parametrize(
    ("values", "shape"),
    [
        ({"family": "gold", "chips": "31"}, (8, 31)),
        ({"family": "kasami", "chips": "63"}, (8, 63)),
        ({"family": "walsh", "modulation": "bpsk", "pilot_every": "10"}, (8, 16)),
        ({"family": "gps", "prns": "[26, 29]", "training_symbols": "0"}, (2, 1023)),
        ({"family": "given", "chip_rate": "1e6", "pulse": "rect", "code_seed": "3"}, (2, 4)),
    ],
)
def test_the_link_that_grc_checks_is_the_link_that_runs(values, shape):
    graph = load(ROOT / "examples" / "simulation.grc")
    block = graph.get_block("link")
    for key, value in values.items():
        block.params[key].set_value(value)
    assert not grc_errors(graph)
    names = {"glrds": glrds, "self": type("Top", (), {})}
    exec(block.get_var_make(), names)
    assert names["link"] == graph.namespace["link"]
    assert names["link"].codes.shape == shape


def test_an_optional_port_works_without_the_ones_before_it(tmp_path):
    graph = load(ROOT / "examples" / "simulation.grc")
    receiver, sink = graph.get_block("glrds_rx"), graph.new_block("blocks_file_sink")
    receiver.params["llr_port"].set_value("True")
    for key, value in {"id": "llrs", "file": "llr.f32", "type": "float", "vlen": "16"}.items():
        sink.params[key].set_value(value)
    graph.rewrite()
    graph.connect(receiver.get_source("3"), sink.sinks[0])
    run_script(grc_generate(graph, tmp_path), "--packets", 1)
    assert (tmp_path / "llr.f32").stat().st_size == 1500 * 16 * 4
