"""The Traffic Source block, and the array channel on an unslotted link."""

import time

import numpy as np
import pytest
from flowgraphs import Recorder, grc_errors, grc_platform, play, stored_messages
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.channel.radio_channel import UnslottedChannel

TRAFFIC = glrds.Traffic(users=4, antennas=2, chips=8, packet_symbols=200, training_symbols=20)
LINK = TRAFFIC.make_link()
ONE_PATH = TRAFFIC.replace(path_powers_db=[0], fading="none", jammer="none", snr_db=200)


def test_the_source_gives_the_numpy_streams_and_says_what_it_sent_on_every_run():
    top, source = gr.top_block(), glrds.traffic_source(LINK, 2, 3e6, seed=1, jammer="noise")
    streams, store = [Recorder(top, (source, j)) for j in range(2)], blocks.message_debug()
    top.msg_connect(source, "sent", store, "store")
    top.run(), top.run()
    capture = glrds.simulate_traffic(TRAFFIC.replace(jammer="noise"), 1, link=LINK, rate=3e6)
    got = np.hstack([stream.items for stream in streams])
    np.testing.assert_array_equal(got, np.tile(capture.samples, (2, 1)))
    sent = [(metadata, bytes(payload)) for metadata, payload in stored_messages(store)]
    assert sent == 2 * [(packet.metadata, packet.payload) for packet in capture.packets]


def test_the_load_can_rise_from_zero_while_it_runs():
    top, source = gr.top_block(), glrds.traffic_source(LINK, 1, 2.4e6, load=0, pace=5e5)
    top.connect(source, blocks.null_sink(8))
    top.start()
    deadline = time.monotonic() + 60
    try:
        while source.nitems_written(0) < 30_000 and time.monotonic() < deadline:
            time.sleep(0.01)
        assert source.packets_sent == 0
        source.set_load(3)
        while source.packets_sent < 10 and time.monotonic() < deadline:
            time.sleep(0.01)
    finally:
        top.stop(), top.wait()
    assert source.packets_sent >= 10


def test_the_source_dropped_in_grc_is_the_reference_cell_at_a_load():
    graph = grc_platform().make_flow_graph()
    graph.options_block.params["id"].set_value("top")
    graph.new_block("variable_glrds_link").params["id"].set_value("link")
    block = graph.new_block("glrds_traffic_source")
    block.params["id"].set_value("new")
    assert all("not connected" in error for error in grc_errors(graph))
    made = eval(block.templates.render("make"), dict(graph.namespace))
    assert made._source.traffic == glrds.Traffic(load=4).for_link(graph.namespace["link"])


def test_the_channel_gives_each_radio_its_delay_clock_and_carrier():
    channel = UnslottedChannel(ONE_PATH.replace(clock_ppm=500), 0, LINK, 2)
    radios, times = channel.radios, np.arange(9000)
    frequencies = np.array([0.3, 0.1, -0.05, -0.33])
    sent = np.exp(2j * np.pi * np.outer(times, frequencies))
    received = np.concatenate([channel.process(part) for part in np.split(sent, [1, 700, 700])])
    turns = frequencies * (1 + radios.clocks_ppm * 1e-6) + radios.offsets_hz / 2.4e6
    tones = np.exp(2j * np.pi * np.outer(times, turns)) * (times[:, None] > channel.delays)
    steady = (abs(times[:, None] - channel.delays) > 15).all(axis=1)
    gains = np.linalg.lstsq(tones[steady], received[steady], rcond=None)[0]
    np.testing.assert_allclose((tones @ gains)[steady], received[steady], atol=0.02)
    np.testing.assert_allclose(abs(gains.T) ** 2, [radios.powers] * 2, rtol=0.01)
    assert np.ptp(channel.delays) > 1000 and abs(radios.clocks_ppm).min() > 10


def test_a_drifting_delay_stays_within_one_packet():
    link = LINK.replace(packet_symbols=20, channel_chips=2)
    traffic = ONE_PATH.for_link(link, clock_ppm=1000, powers_db=[0, -200, -200, -200])
    channel = UnslottedChannel(traffic, 0, link, 1.01)
    channel.radios.clocks_ppm[0] = 20_000
    steady = np.zeros((20_000, 4))
    steady[:, 0] = 1
    np.testing.assert_allclose(abs(channel.process(steady)[300:]), 1, atol=0.01)


def test_the_block_loses_no_energy_at_the_end_and_drops_the_shared_starts():
    sent = np.random.default_rng(0).choice([-1, 1], (4000, 4)).repeat(4, axis=0)
    settings = {"path_powers_db": [0], "fading": "none", "jammer": "none", "powers_db": 0}
    channel = glrds.array_channel(LINK, 1, samples_per_chip=4, snr_db=200, **settings)
    top = gr.top_block()
    top.connect(play(sent, starts=[0]), channel)
    stream = Recorder(top, channel)
    top.run()
    assert np.sum(abs(stream.items) ** 2) == pytest.approx(sent.size, rel=0.04)
    assert not stream.starts
    with pytest.raises(glrds.InputError, match="its input decides"):
        glrds.array_channel(LINK, 1, load=2)
