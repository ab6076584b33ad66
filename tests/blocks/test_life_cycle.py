"""Garbage collection, exceptions, setters, stop, restart and Ctrl-C."""

import gc
import importlib
import subprocess
import sys
import textwrap
import threading
import time
import weakref

import numpy as np
import pmt
import pytest
import threadpoolctl
from flowgraphs import ROOT, SMALL, Recorder, connect_streams, grc_generate, grc_platform
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.blocks.base import BasicBlock, SyncBlock
from gnuradio.glrds.receivers import RECEIVERS

LINK = SMALL.make_link()

pytestmark = pytest.mark.filterwarnings("ignore:.*not heard during training")


class Chain:
    def __init__(self, name="glrds", **source):
        self.top = gr.top_block()
        self.source, framer = glrds.cdma_source(LINK, 2, **source), glrds.snapshot_framer(LINK, 2)
        self.receiver = getattr(glrds, f"{name}_receiver")(LINK, 2)
        self.sink = glrds.ber_sink(LINK, "rx", quiet=True)
        connect_streams(self.top, self.source, framer, 2)
        self.top.connect(framer, self.receiver, (self.sink, 1))
        self.top.connect((self.source, 2), (self.sink, 0))

    @property
    def result(self):
        return self.sink.results()["receivers"][0]

    def wait_for_bits(self, bits):
        deadline = time.monotonic() + 60
        while self.result["bits"] < bits:
            assert time.monotonic() < deadline
            time.sleep(0.01)


def python(code, *arguments, **options):
    command = [sys.executable, "-c", textwrap.dedent(code), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_blocks_live_as_long_as_their_flowgraph_and_no_longer():
    chain = Chain(symbols=900)
    top, receiver, sink = chain.top, weakref.ref(chain.receiver), weakref.ref(chain.sink)
    del chain
    gc.collect()
    assert receiver() is not None
    top.run()
    assert sink().scores["rx"].total.bits == 3 * 240 * 6
    del top
    gc.collect()
    assert receiver() is None


def test_blocks_survive_inside_a_hierarchical_block_that_is_collected():
    def build():
        top = gr.top_block()
        inner = gr.hier_block2("inner", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8 * 17))
        inner.connect(glrds.cdma_source(LINK, 1, symbols=50), glrds.snapshot_framer(LINK, 1), inner)
        return top, Recorder(top, inner, 17)

    top, framed = build()
    gc.collect()
    top.run()
    assert len(framed.items) == 50


FLOWGRAPH_FREED_AT_EXIT = """
    import atexit, gc, weakref

    @atexit.register  # Registered first, so it runs after the module's own handlers.
    def free_the_flowgraph():
        global top
        plot, copy = weakref.ref(top.plot), weakref.ref(top.copy)
        del top
        gc.collect()
        print(plot() is not None, copy() is not None)

    from gnuradio import blocks, glrds, gr, qtgui
    from PyQt5 import Qt

    application, top = Qt.QApplication([]), gr.top_block()
    top.plot, top.copy = qtgui.const_sink_c(64, "", 1, None), blocks.copy(8)
    top.connect(glrds.cdma_source(glrds.Scenario().make_link(), 1), top.copy, top.plot)
"""


def test_at_exit_only_the_stock_displays_are_kept():
    """Freeing one crashes only now and then, so this looks at the cause."""
    done = python(FLOWGRAPH_FREED_AT_EXIT)
    assert (done.returncode, done.stdout.split()) == (0, ["True", "False"]), done.stderr


class Faulty(SyncBlock):
    def __init__(self, where):
        super().__init__("faulty", [np.complex64], None)
        self.where = where
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), lambda message: self.trip("message"))

    def trip(self, place):
        if place == self.where:
            raise ZeroDivisionError(place)

    def on_start(self):
        self.trip("start")

    def forecast(self, *arguments):
        self.trip("forecast")
        return super().forecast(*arguments)

    def work(self, inputs, outputs):
        self.trip("work")
        return len(inputs[0])


@pytest.mark.parametrize("where", ["start", "forecast", "work", "message"])
def test_an_exception_stops_every_branch_and_run_raises_it(where):
    top, source, faulty = gr.top_block(), blocks.null_source(8), Faulty(where)
    top.connect(source, faulty)
    top.connect(source, blocks.null_sink(8))
    top.msg_connect(blocks.message_strobe(pmt.PMT_T, 10), "strobe", faulty, "in")
    with pytest.raises(ZeroDivisionError, match=where):
        top.run()


def test_an_exception_in_the_framer_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("gnuradio.glrds.link.framing.Framer.feed", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Chain().top.run()


BROKEN_RECEIVER = """
    import runpy, sys
    from gnuradio import glrds

    def fail(*args, **ports):
        raise ValueError("broken kernel")

    glrds.GLRDS.process_into = fail
    sys.argv.pop(0)
    runpy.run_path(sys.argv[0], run_name="__main__")
"""


def compiled(name, folder):
    return grc_generate(grc_platform().make_flow_graph(str(ROOT / "examples" / name)), folder)


@pytest.mark.parametrize("example", ["simulation.grc", "simulation_qt.grc"])
def test_an_exception_ends_a_generated_flowgraph_with_status_1(example, tmp_path):
    done = python(BROKEN_RECEIVER, compiled(example, tmp_path))
    assert done.returncode == 1, done.stderr
    assert "broken kernel" in done.stderr
    assert "BER" not in done.stdout


def test_a_flowgraph_that_waits_for_enter_shows_the_exception_and_then_fails(tmp_path):
    graph = grc_platform().make_flow_graph(str(ROOT / "examples" / "simulation.grc"))
    graph.options_block.params["run_options"].set_value("prompt")
    code = textwrap.dedent(BROKEN_RECEIVER)
    command = [sys.executable, "-c", code, grc_generate(graph, tmp_path)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        assert any("broken kernel" in line for line in process.stderr)
        printed, _ = process.communicate("\n", timeout=120)
    assert "Press Enter" in printed and "BER" not in printed
    assert process.returncode == 1


def test_ctrl_c_keeps_the_results_so_far(tmp_path):
    interrupt_after_a_packet = """
        import os, runpy, signal, sys, threading, time

        sys.argv.pop(0)
        script = runpy.run_path(sys.argv[0])

        class Interrupted(script["side_by_side"]):
            def start(self):
                super().start()
                threading.Thread(target=self.interrupt).start()

            def interrupt(self):
                while not self.ber.results()["receivers"][0]["bits"]:
                    time.sleep(0.02)
                os.kill(os.getpid(), signal.SIGINT)

        script["main"](Interrupted)
    """
    script, results = compiled("side_by_side.grc", tmp_path), tmp_path / "r.csv"
    options = ["--packets", "1000000", "--users", "2", "--results", results]
    done = python(interrupt_after_a_packet, script, *options)
    assert done.returncode == 0, done.stderr
    assert int(results.read_text().splitlines()[1].split(",")[5]) > 0


def test_each_run_starts_afresh_even_after_a_stop_half_way():
    chain = Chain(symbols=3000)
    chain.top.run()
    first = chain.result
    chain.receiver.set_max_noutput_items(1)
    chain.top.start()
    time.sleep(0.02)
    chain.top.stop()
    chain.top.wait()
    chain.receiver.unset_max_noutput_items()
    chain.top.run()
    assert chain.result == first
    chain.source.set_snr_db(0)
    chain.top.run()
    assert chain.result["mse_db"] > first["mse_db"] + 5


def test_lock_and_unlock_lose_nothing():
    plain, paused = Chain(symbols=3000), Chain(symbols=3000, symbol_rate=8000)
    plain.top.run()
    paused.top.start()
    paused.wait_for_bits(1)
    paused.top.lock()
    paused.top.unlock()
    paused.top.wait()
    assert paused.result == plain.result


@pytest.mark.parametrize("name", RECEIVERS)
def test_setters_are_safe_while_running(name):
    chain = Chain(name, symbol_rate=20_000)
    live = {
        key: chain.receiver.receiver.settings[key]
        for key, p in RECEIVERS[name].parameters.items()
        if p.live
    }
    chain.top.start()
    for turn in range(20):
        chain.receiver.set(**live)
        chain.source.set_snr_db(10 + turn)
        chain.source.set_jammer_db(10 - turn)
        chain.sink.reset()
        time.sleep(0.002)
    with pytest.raises(glrds.InputError, match="snr_db"):
        chain.source.set_snr_db(np.nan)
    chain.wait_for_bits(5000)
    chain.top.stop()
    chain.top.wait()
    assert chain.result["misaligned_symbols"] == 0
    assert chain.result["mse_db"] < 0


def test_the_sources_setters_change_the_running_stream():
    chain = Chain("rls", symbol_rate=10_000, snr_db=30)
    chain.top.start()
    chain.wait_for_bits(1)
    quiet = chain.result["mse_db"]
    chain.source.set_snr_db(-10)
    chain.wait_for_bits(2 * chain.result["bits"] + 10_000)
    chain.top.stop()
    chain.top.wait()
    assert chain.result["mse_db"] > quiet + 10


def test_blas_has_one_thread_only_while_blocks_run():
    def threads():
        return {
            pool["num_threads"]
            for pool in threadpoolctl.threadpool_info()
            if pool["user_api"] == "blas"
        }

    looking = threading.Lock()

    class Probe(BasicBlock):
        def general_work(self, inputs, outputs):
            with looking:  # Two searches of the loaded libraries at once can deadlock.
                self.seen = threads()
            return -1

    if not threads():
        pytest.skip("NumPy's BLAS has no threads")
    # Two, because some libraries keep a limit for each thread.
    top, probes = gr.top_block(), [Probe("probe", None, [np.float32]) for _ in range(2)]
    for probe in probes:
        top.connect(probe, blocks.null_sink(4))
    importlib.import_module("scipy.linalg")  # From PyPI, it brings a second BLAS.
    with threadpoolctl.threadpool_limits(2, "blas"):
        top.run()
        assert ([probe.seen for probe in probes], threads()) == ([{1}, {1}], {2})


def test_without_gnu_radio_a_block_says_how_to_get_it():
    done = python("""
        import sys
        sys.modules["gnuradio.gr"] = None
        from gnuradio import glrds
        print(glrds.Scenario().users)
        glrds.ber_sink
    """)
    assert done.stdout == "8\n"
    assert "ImportError: the glrds blocks need GNU Radio" in done.stderr
    assert "apt install gnuradio" in done.stderr
