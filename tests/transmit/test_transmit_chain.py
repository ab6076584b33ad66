"""The transmitter and array channel blocks against the source."""

import numpy as np
import pmt
import pytest
from flowgraphs import SMALL, Recorder, play
from gnuradio import glrds, gr
from gnuradio.glrds.blocks.pdus import make_pdu
from gnuradio.glrds.link.pulse import pulse_shape
from gnuradio.glrds.payload import PayloadCodec
from gnuradio.glrds.transmit.modulator import Modulator, data_symbols
from gnuradio.glrds.transmit.unslotted import UnslottedModulator

SCENARIO = SMALL.replace(pilot_every=7)
DRAW = glrds.simulate(SCENARIO, symbols=900)
LINK = DRAW.link
DATA = DRAW.sent[LINK.is_data(np.arange(900))]


def transmit(data, **options):
    top, block = gr.top_block(), glrds.transmitter(LINK, **options)
    top.connect(play(data), block)
    recorder = Recorder(top, block, 1 if options.get("combine") else LINK.users)
    top.run()
    return recorder


def test_transmitter_and_channel_together_equal_the_source():
    settings = {"max_offset": 0.01, "doppler": 1e-3, "max_first_delay": 4, "jammer": "noise"}
    expected = glrds.simulate(SCENARIO.replace(**settings), symbols=900).chips
    top, channel = gr.top_block(), glrds.array_channel(LINK, 2, **settings)
    top.connect(play(DATA), glrds.transmitter(LINK), channel)
    antennas = [Recorder(top, (channel, port)) for port in range(2)]
    top.run()
    received = np.hstack([antenna.items for antenna in antennas])
    assert received.shape == expected.shape and antennas[1].starts == [0, 2400, 4800]
    np.testing.assert_allclose(received[:7200], expected[:7200], atol=1e-4)


@pytest.mark.parametrize("gap", [0, 20])
def test_a_matched_filter_at_the_tags_gives_back_the_chips(gap):
    recorder = transmit(DATA, samples_per_chip=2.5, gap_symbols=gap)
    samples = recorder.items
    assert len(recorder.starts) == 3
    for packet, start in enumerate(recorder.starts):
        for chip in (0, 1234, 2399):
            taps = pulse_shape((np.arange(len(samples)) - start) / 2.5 - chip, "rrc", 0.35) / 2.5
            expected = DRAW.sent[300 * packet + chip // 8] * LINK.codes[:, chip % 8]
            np.testing.assert_allclose(taps @ samples, expected, atol=2e-3)
    assert np.sum(~samples.any(axis=1)) >= 3 * gap * 20


def test_the_sum_for_a_radio_stays_within_full_scale():
    each = transmit(DATA, samples_per_chip=4).items
    total = transmit(DATA, samples_per_chip=4, combine=True).items[:, 0]
    alone = transmit(DATA, samples_per_chip=4, combine=True, user=1).items[:, 0]
    for scaled, plain in [(total, each.sum(axis=1)), (alone, each[:, 1])]:
        assert 0.6 < abs(scaled).max() <= 1
        np.testing.assert_allclose(scaled / abs(scaled).max(), plain / abs(plain).max(), atol=1e-5)


@pytest.mark.parametrize("gap", [0, 3])
def test_any_chunking_gives_the_same_samples_and_starts(gap):
    def modulate(cuts):
        modulator = Modulator(LINK, samples_per_chip=2.3, gap_symbols=gap)
        pieces = [piece for data in np.split(DATA, cuts) for piece in modulator.feed(data)]
        pieces += modulator.flush()
        offsets = np.cumsum([0] + [len(piece.samples) for piece in pieces])
        starts = [
            (at, piece.packet) for at, piece in zip(offsets, pieces) if piece.packet is not None
        ]
        return np.concatenate([piece.samples for piece in pieces]), starts

    np.testing.assert_equal(modulate(range(len(DATA))), modulate([]))


@pytest.mark.parametrize("every", [0, 2, 7, 60, 299, 1000])
def test_data_symbols_are_counted(every):
    link = LINK.replace(pilot_every=every)
    assert data_symbols(link) == link.is_data(np.arange(300)).sum()


def test_a_link_with_no_room_for_data_is_refused():
    with pytest.raises(glrds.InputError, match="no room for data"):
        glrds.transmitter(LINK.replace(pilot_every=1, packet_symbols=None))


def test_each_packet_is_one_tagged_burst():
    recorder = transmit(DATA, samples_per_chip=2.5, gap_symbols=7, combine=True, bursts=True)
    plain = transmit(DATA, samples_per_chip=2.5, gap_symbols=7, combine=True)
    assert np.array_equal(recorder.items, plain.items) and recorder.starts == plain.starts
    length = len(plain.items) // 3
    tags = {(str(tag.key), tag.offset, str(tag.value)) for tag in recorder.sink.tags()}
    assert {tag for tag in tags if tag[0] != "packet_start"} == {
        (key, packet * length + at, value)
        for packet in range(3)
        for key, at, value in [
            ("tx_sob", 0, "#t"),
            ("packet_len", 0, str(length)),
            ("tx_eob", length - 1, "#t"),
        ]
    }


def test_unslotted_users_start_apart_and_are_silent_with_nothing_to_send():
    link, top = LINK.replace(access="unslotted"), gr.top_block()
    encoder, block = glrds.payload_encoder(link), glrds.transmitter(link, gap_symbols=30)
    top.connect(encoder, block)
    recorder = Recorder(top, block, 3)
    for index, user in enumerate([0, 2, 0, 2, 0]):
        encoder._post(pmt.intern("pdus"), make_pdu(b"hello", user=user, more=index < 4))
    encoder._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.run()

    codec, starts = PayloadCodec(link), []
    for user, packets in enumerate([3, 0, 2]):
        chips = recorder.items[:, user]
        assert np.count_nonzero(chips) == packets * 2400
        for sequence, places in enumerate(np.flatnonzero(chips).reshape(-1, 2400)):
            assert places[-1] - places[0] == 2399
            symbols = chips[places].reshape(300, 8) @ link.codes[user]
            np.testing.assert_allclose(symbols[:60], link.training[:, user], atol=1e-5)
            llr = 9 * symbols[link.is_data(np.arange(300))].view(float)
            assert codec.decode(user, llr) == (sequence, b"hello")
            starts.append(places[0])
    assert recorder.starts == sorted(starts)
    assert min(np.diff(recorder.starts)) > link.channel_chips and starts[3] < starts[0] + 2400


def test_unslotted_samples_do_not_depend_on_the_chunking_and_stay_within_full_scale():
    def modulate(cuts):
        options = {"samples_per_chip": 2.3, "gap_symbols": 20, "combine": True}
        modulator = UnslottedModulator(LINK.replace(access="unslotted"), **options)
        pieces = [piece for data in np.split(DATA, cuts) for piece in modulator.feed(data)]
        return np.concatenate([piece.samples for piece in [*pieces, *modulator.flush()]])

    samples = modulate([])
    assert np.array_equal(modulate(range(0, len(DATA), 7)), samples)
    assert 0.5 < abs(samples).max() <= 1
