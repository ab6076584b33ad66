"""Source, framer and receiver blocks give the numbers of the NumPy classes, and end exactly."""

import time

import numpy as np
import pmt
import pytest
from flowgraphs import SMALL, Recorder, connect_streams, play, run_in_chunks, stored_messages, tag
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.blocks.base import packet_tag
from gnuradio.glrds.blocks.stream_processor import StreamProcessor
from gnuradio.glrds.receivers import RECEIVERS

LINK = SMALL.make_link()
DRAW = glrds.simulate(SMALL, 0, symbols=700)

pytestmark = pytest.mark.filterwarnings("ignore:.*not heard during training")


def receive(block, snapshots=DRAW.snapshots, starts=()):
    top = gr.top_block()
    top.connect(play(snapshots, starts), block)
    soft = Recorder(top, block, LINK.users)
    top.run()
    return soft


@pytest.mark.parametrize(("symbols", "most"), [(1, 100), (600, 5), (601, 100), (20_000, 10**7)])
def test_the_source_gives_the_streams_of_simulate(symbols, most):
    settings = {"jammer": [glrds.Tone(), glrds.Noise(power_db=5)], "join_at": [0, 0, 100]}
    draw = glrds.simulate(SMALL.replace(**settings), 7, symbols=symbols, link=LINK)
    top, source = gr.top_block(), glrds.cdma_source(LINK, 2, seed=7, symbols=symbols, **settings)
    chips = [Recorder(top, (source, port)) for port in range(2)]
    sent = Recorder(top, (source, 2), LINK.users)
    run_in_chunks(top, source, most)
    np.testing.assert_array_equal(np.hstack([port.items for port in chips]), draw.chips)
    np.testing.assert_array_equal(sent.items, draw.sent)
    assert sent.starts == list(range(0, symbols, 300))
    assert chips[0].starts == chips[1].starts == [8 * start for start in sent.starts]


def test_the_source_keeps_to_its_pace():
    top, source = gr.top_block(), glrds.cdma_source(LINK, 1, symbols=300, symbol_rate=1000)
    top.connect(source, blocks.null_sink(gr.sizeof_gr_complex))
    began = time.monotonic()
    top.run()
    assert time.monotonic() - began >= 0.29


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: glrds.cdma_source(LINK, 2, users=4), "users comes from the link"),
        (lambda: glrds.cdma_source(LINK, 2, snr=4), "did you mean 'snr_db'"),
        (lambda: glrds.cdma_source(LINK, 0), "antennas"),
        (lambda: glrds.cdma_source("link.toml", 2), "Link.load"),
        (lambda: glrds.snapshot_framer(LINK, 1000), "antennas"),
        (lambda: glrds.snapshot_framer(glrds.Link("bpsk", [[1] * 65535], 1), 63), "GiB"),
        (lambda: glrds.snapshot_framer(None, 2), "Link.load"),
        (lambda: glrds.rls_receiver(LINK, 2, forgt=0.9), "did you mean 'forget'"),
        (lambda: glrds.glrds_receiver(LINK, 2, insight_every=0), "insight_every"),
        (lambda: glrds.learning_curve(LINK, symbols=301), "symbols"),
        (lambda: glrds.learning_curve(LINK.replace(packet_symbols=None)), "endless"),
    ],
)
def test_bad_arguments_are_named(make, said):
    with pytest.raises(glrds.InputError, match=said):
        make()


@pytest.mark.parametrize(
    ("length", "count"), [(0, 0), (4799, 598), (4800, 600), (4809, 600), (4817, 601)]
)
def test_file_sources_end_with_the_exact_count(tmp_path, length, count):
    top, framer = gr.top_block(), glrds.snapshot_framer(LINK, 2)
    for antenna in range(2):
        DRAW.chips[:, antenna].tofile(path := tmp_path / f"{antenna}.cf32")
        source = blocks.file_source(gr.sizeof_gr_complex, str(path))
        top.connect(source, blocks.head(gr.sizeof_gr_complex, length), (framer, antenna))
    framed = Recorder(top, framer, LINK.snapshot_size(2))
    top.run()
    padded = np.vstack([DRAW.chips[:length], np.zeros((9, 2))])
    np.testing.assert_array_equal(framed.items, glrds.snapshots(padded, LINK)[:count])
    assert framed.starts == list(range(0, count, 300))


def test_a_pause_at_the_end_of_a_packet_is_not_the_end_of_the_stream():
    top, framer = gr.top_block(), glrds.snapshot_framer(LINK, 1)
    chips = DRAW.chips[:4809, :1]
    slow = blocks.throttle(gr.sizeof_gr_complex, 24_000)
    slow.set_max_noutput_items(2400)
    top.connect(play(chips), slow, framer)
    framed = Recorder(top, framer, LINK.snapshot_size(1))
    top.run()
    np.testing.assert_array_equal(framed.items, glrds.snapshots(chips, LINK))


@pytest.mark.filterwarnings("error")
def test_the_tagged_framer_passes_tags_on():
    top, framer = gr.top_block(), glrds.snapshot_framer(LINK, 2, tagged=True)
    starts = [tag(13, packet_tag(packet=5)), tag(3000, packet_tag(packet=6))]
    for antenna in range(2):
        top.connect(play(DRAW.chips[:, antenna], starts), (framer, antenna))
    framed = Recorder(top, framer, LINK.snapshot_size(2))
    top.run()
    wanted = [glrds.snapshots(DRAW.chips[start:], LINK)[:300] for start in (13, 3000)]
    np.testing.assert_array_equal(framed.items, np.vstack(wanted))
    assert [(t.offset, pmt.to_python(t.value)) for t in framed.sink.tags()] == [
        (0, {"packet": 5}),
        (300, {"packet": 6}),
    ]


def test_a_tagged_framer_that_gets_no_tag_says_so():
    top, framer = gr.top_block(), glrds.snapshot_framer(LINK, 1, tagged=True)
    top.connect(play(DRAW.chips[:3000, 0]), framer, blocks.null_sink(8 * LINK.snapshot_size(1)))
    with pytest.warns(glrds.GlrdsWarning, match="3000 chips.*packet_start tag") as said:
        top.run()
    assert len(said) == 1


def test_on_an_endless_stream_it_says_so_while_running(recwarn):
    top, framer = gr.top_block(), glrds.snapshot_framer(LINK, 1, tagged=True)
    top.connect(blocks.null_source(8), framer, blocks.null_sink(8 * LINK.snapshot_size(1)))
    top.start()
    deadline = time.monotonic() + 60
    while not len(recwarn) and time.monotonic() < deadline:
        time.sleep(0.01)
    while_running = len(recwarn)
    top.stop()
    top.wait()
    assert while_running == len(recwarn) == 1


class Total(StreamProcessor):
    """A sink that knows its result only at the end."""

    def __init__(self):
        super().__init__("total", 1, [], messages=["total"])
        self.count = 0

    def feed(self, samples, tags):
        self.count += len(samples)

    def flush(self):
        self.publish("total", self.count)


def totals_sent():
    top, sink, store = gr.top_block(), Total(), blocks.message_debug()
    top.connect(play(DRAW.chips[:1001, 0]), sink)
    top.msg_connect(sink, "total", store, "store")
    top.run()
    assert sink.count == 1001
    return stored_messages(store)


def test_a_block_without_outputs_also_hears_of_the_end():
    assert totals_sent() == [1001]


def test_a_gnu_radio_that_cannot_tell_the_end_gives_a_warning_and_still_runs(monkeypatch):
    monkeypatch.delattr(gr, "block_detail")
    with pytest.warns(glrds.GlrdsWarning, match="last packet"):
        assert totals_sent() == []


@pytest.mark.parametrize("name", RECEIVERS)
def test_every_port_of_every_receiver_matches_its_class(name):
    top, source = gr.top_block(), glrds.cdma_source(LINK, 2, symbols=700)
    framer, block = glrds.snapshot_framer(LINK, 2), getattr(glrds, f"{name}_receiver")(LINK, 2)
    assert isinstance(block, gr.sync_block)
    connect_streams(top, source, framer, 2)
    top.connect(framer, block)
    shapes = {
        "soft": (3, "c"),
        "error": (3, "c"),
        "choice": (3, "i"),
        "llr": (6, "f"),
        "sinr": (3, "f"),
    }
    ports = {key: Recorder(top, (block, i), *shapes[key]) for i, key in enumerate(shapes)}
    run_in_chunks(top, block, 257)
    wanted = glrds.make_receiver(name, LINK, 2).process_all(DRAW.snapshots)
    for key, port in ports.items():
        np.testing.assert_array_equal(port.items, getattr(wanted, key), key)
        assert port.starts == [0, 300, 600]


def test_a_tag_starts_training_with_its_carrier_offsets():
    offsets = [0.01, -0.02, 0.005]
    draw = glrds.simulate(SMALL.replace(offsets=offsets), 0)
    snapshots = np.vstack([DRAW.snapshots[:77], draw.snapshots])
    soft = receive(glrds.rls_receiver(LINK, 2), snapshots, [tag(77, packet_tag(offsets=offsets))])
    receiver = glrds.RLS(LINK, 2)
    receiver.start_packet(offsets)
    np.testing.assert_array_equal(soft.items[77:], receiver.process(draw.snapshots))


def test_a_custom_receiver_runs_as_a_block():
    class FirstChips(glrds.CustomReceiver):
        defaults = {"gain": 1.0}

        def reset(self):
            pass

        def filter(self, snapshot):
            return self.settings["gain"] * snapshot[:3]

        def learn(self, snapshot, reference):
            pass

    soft = receive(glrds.custom_receiver(LINK, 2, FirstChips, gain=2, carrier_gain=0))
    np.testing.assert_allclose(soft.items, 2 * DRAW.snapshots[:, :3], rtol=1e-5)


def test_insight_comes_at_exact_symbols():
    top, store = gr.top_block(), blocks.message_debug()
    block = glrds.rls_receiver(LINK, 2, insight_every=250)
    top.connect(play(DRAW.snapshots), block, blocks.null_sink(3 * gr.sizeof_gr_complex))
    top.msg_connect(block, "insight", store, "store")
    run_in_chunks(top, block, 64)
    message, _ = stored_messages(store)
    receiver = glrds.RLS(LINK, 2)
    receiver.process(DRAW.snapshots[:250])
    for key, value in glrds.inspect_receiver(receiver).items():
        np.testing.assert_allclose(np.ravel(message[key]), np.ravel(value), rtol=1e-6)


@pytest.mark.parametrize("most", [2, 10**7])
def test_learning_curves_are_the_mean_over_users_and_packets(most):
    rng = np.random.default_rng(0)
    sent = DRAW.sent[:650]
    errors = rng.normal(size=(2, 650, 3)) * np.array([0.1, 1])[:, None, None]
    top, block = gr.top_block(), glrds.learning_curve(LINK, 2, symbols=100)
    for port, stream in enumerate([sent, *(sent + errors)]):
        top.connect(play(stream, [0, 300, 340]), (block, port))
    curves = [Recorder(top, (block, port), 100, "f") for port in range(2)]
    run_in_chunks(top, block, most)
    for curve, error in zip(curves, errors):
        # The packet at 300 is cut before its hundredth symbol, and the one at 640 by the end.
        first, second = (np.mean(error[start : start + 100] ** 2, axis=1) for start in (0, 340))
        wanted = 10 * np.log10([first, (first + second) / 2])
        np.testing.assert_allclose(curve.items, np.repeat(wanted, 2, axis=0), atol=1e-3)
