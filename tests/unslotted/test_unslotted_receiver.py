"""Colliding packets of separate radios: what is delivered, when, and what bad input costs."""

import tracemalloc

import numpy as np
import pytest
from deliveries import lost, received, share_delivered
from gnuradio import glrds
from gnuradio.glrds import Noise, Pulse, Sweep, Tone, Traffic, simulate_traffic
from hypothesis import given, settings
from hypothesis import strategies as st

PACKET_SAMPLES = 600 * 16 * 2


@pytest.fixture(scope="module")
def draw():
    return simulate_traffic(Traffic(users=6, packets=4), 3)


CELLS = {
    "48 radios": {"users": 48},
    "24 on one antenna": {"users": 24, "antennas": 1},
    "powers over 30 dB": {"power_range_db": 30},
    "noise jammer": {"jammer": "noise", "jammer_db": 30},
    "fast fading": {"doppler": 1e-3},
    "cheap radios": {"max_offset_hz": 20e3, "linewidth_hz": 5, "front_end": "cheap"},
    "50 ppm": {"clock_ppm": 50},
    "bpsk": {"modulation": "bpsk"},
    "long codes": {"code_symbols": 600},
    "poisson": {"users": 64, "load": 10, "seconds": 0.03},
    "60 dB tone": {"jammer_db": 60},
    "sweep": {"jammer": Sweep(), "jammer_db": 30},
    "pulses": {"jammer": Pulse(), "jammer_db": 30},
    "hopping tone": {"jammer": Tone(hop_every=100), "jammer_db": 30},
    "late noise with echoes": {"jammer": Noise(start=900, paths=3), "jammer_db": 30},
    "moving noise": {"jammer": Noise(degrees_per_symbol=0.02), "jammer_db": 30},
    "no pilots": {"users": 8, "pilot_every": 0},
    "a few very strong radios": {"users": 3, "snr_db": 45, "jammer": "none", "silence": 2},
}


@pytest.mark.parametrize("cell", CELLS)
def test_payloads_are_delivered(cell):
    draw = simulate_traffic(Traffic(**{"users": 16, **CELLS[cell]}), 11)
    assert share_delivered(draw, received(draw)) >= 0.97


@pytest.mark.parametrize("rate", [1.2e6, 1.7e6, 200e6 / 83, 8e6])
def test_any_sample_rate(rate):
    draw = simulate_traffic(Traffic(users=8), 5, rate=rate)
    assert not lost(draw, received(draw))


def test_each_packet_is_described_truly(draw):
    sent = {(each.user, each.sequence): each for each in draw.packets}
    packets = received(draw)
    pairs = [(packet, sent[packet.user, packet.frame.sequence]) for packet in packets]
    assert len(pairs) == len(sent)
    errors = np.array(
        [
            [p.sample - s.sample, p.offset_hz - s.offset_hz, np.mean(abs(p.soft - s.symbols) ** 2)]
            for p, s in pairs
        ]
    )
    assert (np.median(abs(errors), axis=0) < [0.7, 10, 0.05]).all()
    assert np.median(abs(10 * np.log10(errors[:, 2]) + [p.sinr_db for p in packets])) < 1
    assert np.median([abs(p.clock_ppm + s.clock_ppm) for p, s in pairs]) < 5


@settings(max_examples=4)
@given(st.integers(100, 60_000), st.sampled_from([1.0, 2.0**-14, 2.0**14]))
def test_chunking_changes_nothing_and_gain_no_payload(draw, chunk, gain):
    samples = draw.samples[: 3 * PACKET_SAMPLES]
    whole, pieces = (received(draw, samples, size) for size in (len(samples), chunk))
    assert [p.soft.tobytes() for p in pieces] == [p.soft.tobytes() for p in whole]
    scaled = received(draw, samples * np.float32(gain))
    assert {p.frame for p in scaled if p.is_whole} == {p.frame for p in whole if p.is_whole}


def test_a_payload_comes_within_four_packet_lengths_without_another_packet():
    source = glrds.TrafficSource(Traffic(users=12, packets=1), 2)
    receiver, delays = glrds.UnslottedReceiver(source.link, 3, source.rate), []
    while source.position < 8 * PACKET_SAMPLES:
        packets = receiver.feed(source.generate(1000))
        delays += [(source.position - p.sample) / PACKET_SAMPLES - 1 for p in packets if p.frame]
    assert len(delays) == 12 and max(delays) <= 4


def test_memory_does_not_grow_with_the_capture():
    source = glrds.TrafficSource(Traffic(users=2, antennas=1, load=1), 0)
    receiver, in_use = glrds.UnslottedReceiver(source.link, 1, source.rate), []
    tracemalloc.start()
    for _ in range(40):
        receiver.feed(source.generate(PACKET_SAMPLES))
        source.take_sent()
        in_use.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(in_use[25:]) < 1.3 * max(in_use[:15])


@pytest.mark.parametrize("jammer", ["none", "tone", "noise", "sweep", "pulse"])
def test_noise_or_a_jammer_alone_gives_no_packet(jammer):
    source = glrds.TrafficSource(Traffic(users=16, load=0, jammer=jammer, jammer_db=30), 1)
    receiver = glrds.UnslottedReceiver(source.link, 3, source.rate)
    assert receiver.feed(source.generate(10 * PACKET_SAMPLES)) + receiver.flush() == []


def test_overload_delivers_the_strong_and_counts_the_rest():
    draw = simulate_traffic(Traffic(users=100, antennas=1, packets=1, power_range_db=40), 0)
    crowded = np.random.default_rng(0).normal(0, 6, (len(draw.samples), 2)).view(complex)
    packets = received(draw, draw.samples + crowded)
    missing = lost(draw, packets)
    strongest = sorted(draw.packets, key=lambda each: -each.snr_db)[:15]
    assert len(missing) > 20 and len(set(map(id, strongest)) & set(map(id, missing))) <= 1
    assert any(packet.frame is None for packet in packets)


@pytest.mark.filterwarnings("ignore::gnuradio.glrds.GlrdsWarning")
@pytest.mark.parametrize("fault", ["nan", "infinite", "silence", "huge", "lost", "marked"])
def test_a_fault_costs_only_the_packets_that_it_falls_in(draw, fault):
    first, stop = 40_000, 43_001
    samples = draw.samples.copy()
    if fault == "marked":
        receiver = glrds.UnslottedReceiver(draw.link, 3, draw.rate)
        packets = receiver.feed(samples[:first])
        receiver.mark_gap()
        packets += receiver.feed(samples[stop:]) + receiver.flush()
    elif fault == "lost":
        packets = received(draw, np.delete(samples, slice(first, stop), axis=0))
    else:
        samples[first:stop] = {"nan": np.nan, "infinite": np.inf, "silence": 0, "huge": 1e6}[fault]
        packets = received(draw, samples)
    assert all(first - PACKET_SAMPLES < each.sample < stop for each in lost(draw, packets))
    assert all(np.isfinite(packet.soft).all() for packet in packets)


def test_a_capture_with_no_noise_at_all():
    draw = simulate_traffic(Traffic(users=3, snr_db=200, jammer="none", silence=2), 0)
    assert not lost(draw, received(draw))


def test_dead_and_doubled_antennas_do_no_harm(draw):
    samples = draw.samples[:, [0, 0, 1, 2]] * [1, 1, 0, 1e-3]
    assert not lost(draw, received(draw, samples))


def mean_sinr_db(draw, samples):
    return np.mean([packet.sinr_db for packet in received(draw, samples) if packet.frame])


def test_an_antennas_gain_or_a_tone_of_its_own_costs_little(draw):
    tone = 300 * np.exp(0.4j * np.arange(len(draw.samples)))[:, None] * [1, 0, 0]
    usual = mean_sinr_db(draw, draw.samples)
    assert mean_sinr_db(draw, draw.samples * [1, 1e-3, 1]) > usual - 1.5
    assert mean_sinr_db(draw, draw.samples + tone) > usual - 1.5


def test_a_radio_that_restarts_delivers_its_payloads_again(draw):
    frames = [packet.frame for packet in received(draw, np.vstack([draw.samples] * 2))]
    assert all(frames.count((each.sequence, each.payload)) == 2 for each in draw.packets)


def test_without_the_payload_format_the_symbols_come_in_order_of_start():
    draw = simulate_traffic(Traffic(users=24, payloads=False), 0)
    packets = received(draw, payloads=False)
    assert [packet.user for packet in packets] == [each.user for each in draw.packets]
    errors = [np.mean(abs(p.soft - sent.symbols) ** 2) for p, sent in zip(packets, draw.packets)]
    assert np.median(errors) < 0.03 and max(errors) < 0.5
    assert all(packet.frame is None for packet in packets)


@pytest.mark.parametrize(
    ("changes", "antennas", "rate", "cause"),
    [
        ({"access": "slotted"}, 3, 2.4e6, "access"),
        ({}, 0, 2.4e6, "antennas"),
        ({}, 3, 1e6, "chip rate"),
        ({"max_offset_hz": 4e5}, 3, 2.4e6, "max_offset_hz"),
        ({"training": {"length": 4}}, 3, 2.4e6, "training"),
    ],
)
def test_bad_settings_name_their_cause(draw, changes, antennas, rate, cause):
    with pytest.raises(glrds.InputError, match=cause):
        glrds.UnslottedReceiver(draw.link.replace(**changes), antennas, rate)


def test_codes_that_look_like_tones_get_a_warning(draw):
    link = draw.link.replace(codes={"family": "walsh", "users": 6, "chips": 16})
    with pytest.warns(glrds.GlrdsWarning, match="narrow in frequency"):
        glrds.UnslottedReceiver(link, 3, draw.rate)
