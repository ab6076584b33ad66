"""Unslotted traffic against its stated model, and against the list of what was sent."""

import numpy as np
import pytest
from gnuradio.glrds import InputError, Traffic, TrafficSource, simulate, simulate_traffic
from gnuradio.glrds.link.modulation import to_bits
from gnuradio.glrds.link.pulse import pulse_shape
from gnuradio.glrds.payload import PayloadCodec
from scipy import stats

SHORT = Traffic(packet_symbols=40, training_symbols=8, payloads=False)
CLEAN = SHORT.replace(snr_db=200, jammer="none")
TINY = CLEAN.replace(users=20, antennas=1, chips=4, packet_symbols=10, path_powers_db=[0])


def direct_waveform(capture, packet, delay=0):
    """The packet over one path, summed chip by chip."""
    link, since = capture.link, np.arange(len(capture.samples)) - packet.sample
    chips = np.outer(packet.symbols, link.codes[packet.user]).ravel()
    times = since / capture.rate * link.chip_rate * (1 + packet.clock_ppm * 1e-6) - delay
    offsets = times[:, None] - np.arange(len(chips))
    shaped = (pulse_shape(offsets, link.pulse, link.rolloff) * (abs(offsets) < 12)) @ chips
    return shaped * np.exp(2j * np.pi * packet.offset_hz * since / capture.rate)


@pytest.mark.parametrize(
    ("modulation", "pulse", "rate"), [("qpsk", "rrc", 2.77e6), ("bpsk", "rect", 1.2e6)]
)
def test_the_samples_are_the_listed_packets(modulation, pulse, rate):
    changes = {"clock_ppm": 1000, "max_offset_hz": 20e3, "path_powers_db": [0], "fading": "none"}
    traffic = CLEAN.replace(users=2, packets=2, chips=8, modulation=modulation, **changes)
    capture = simulate_traffic(traffic, link=traffic.make_link().replace(pulse=pulse), rate=rate)
    waves = np.transpose([direct_waveform(capture, packet) for packet in capture.packets])
    gains = np.linalg.lstsq(waves, capture.samples, rcond=None)[0]
    assert np.linalg.norm(waves @ gains - capture.samples) < 3e-3 * np.linalg.norm(capture.samples)
    stated = [[packet.snr_db - 200] * 3 for packet in capture.packets]
    np.testing.assert_allclose(20 * np.log10(abs(gains)), stated, atol=0.05)
    known = capture.link.known(np.arange(40))[:, capture.packets[0].user]
    assert (capture.packets[0].symbols == known).sum() == 8 + 3


def test_paths_lie_off_the_grid_within_the_spread_and_are_new_for_each_packet():
    traffic = TINY.replace(users=1, packets=2, path_powers_db=[0, -3], fading="none")
    capture, echoes = simulate_traffic(traffic.replace(silence=1), 2), []
    for packet in capture.packets:
        first, inside = direct_waveform(capture, packet), slice(int(packet.sample), None)
        samples, errors = capture.samples[inside][:80], {}
        for delay in np.arange(0.02, 4, 0.04):
            waves = np.c_[first, direct_waveform(capture, packet, delay)][inside][:80]
            errors[delay] = np.linalg.lstsq(waves, samples, rcond=None)[1].sum()
        echoes.append(min(errors, key=errors.get))
        assert errors[echoes[-1]] < 0.002 * np.sum(abs(samples) ** 2)
    assert echoes[0] != echoes[1] and any(abs(delay - round(delay)) > 0.15 for delay in echoes)


def test_the_defaults_are_the_reference_cell():
    capture = simulate_traffic(TINY.replace(users=200, chips=16, snr_db=12))
    assert (capture.rate, capture.link.access, capture.link.max_offset_hz) == (
        2.4e6,
        "unslotted",
        2200,
    )
    for name, low, high in [("snr_db", 12, 22), ("offset_hz", -2e3, 2e3), ("clock_ppm", -20, 20)]:
        values = list({getattr(packet, name) for packet in capture.packets})
        assert len(values) == 200
        np.testing.assert_allclose([min(values), max(values)], [low, high], atol=(high - low) / 30)
    starts = np.zeros((200, 3))
    for packet in capture.packets:
        starts[packet.user, packet.sequence] = packet.sample / (2 * 170)
    assert np.diff(starts).min() > 1 and np.diff(starts).mean() == pytest.approx(1.1, abs=0.01)
    assert np.ptp(starts[:, 0]) == pytest.approx(1.1, abs=0.05)


def test_the_linewidth_and_the_doppler_act_within_a_packet():
    one = CLEAN.replace(users=1, packets=1, chips=1, packet_symbols=8000, path_powers_db=[0])
    one = one.replace(clock_ppm=0, max_offset_hz=0)
    link = one.make_link().replace(pulse="rect")

    def gains(**changes):
        capture = simulate_traffic(one.replace(**changes), link=link, rate=1.2e6)
        (packet,) = capture.packets
        return capture.samples[round(packet.sample) :][:8000, 0] / packet.symbols

    noisy = gains(fading="none", linewidth_hz=120)
    turned = np.angle(noisy[10:] / noisy[:-10])
    assert np.var(turned) == pytest.approx(2 * np.pi * 1e-4 * 10, rel=0.15)
    faded = gains(doppler=0.01)
    assert np.mean(abs(np.diff(faded)) ** 2) / np.var(faded) == pytest.approx(0.00197, rel=0.2)


def test_a_load_is_the_mean_number_on_the_air_and_can_change():
    source = TrafficSource(TINY.replace(load=2, packet_symbols=40))
    for load in (2, 12, 0):
        source.set_load(load)
        source.generate(16384), source.take_sent(), source.generate(16384)
        packets = source.take_sent()
        assert len(packets) * 340 / 16384 == pytest.approx(load, rel=0.2)
        if load == 2:
            gaps = np.diff([packet.sample for packet in packets])
            assert stats.kstest(gaps, "expon", (0, 170)).pvalue > 0.01


def test_any_chunking_gives_the_same_bits_and_packets():
    traffic = SHORT.replace(load=2, seconds=0.01, jammer="noise", front_end="cheap", linewidth_hz=5)
    whole, source = simulate_traffic(traffic, 3), TrafficSource(traffic, 3)
    pieces = [(chunk, source.take_sent()) for chunk in source.chunks(777)]
    np.testing.assert_array_equal(np.concatenate([chunk for chunk, _ in pieces]), whole.samples)
    assert [p.sample for _, sent in pieces for p in sent] == [p.sample for p in whole.packets]
    assert whole.packets[-1].sample < 24000 < len(whole.samples) < 26000


def test_the_data_symbols_carry_the_listed_payload():
    capture = simulate_traffic(Traffic(users=2, packets=2))
    codec, is_data = PayloadCodec(capture.link), capture.link.is_data(np.arange(600))
    for packet in capture.packets:
        llr = 4.0 - 8 * to_bits(packet.symbols[is_data], "qpsk")
        assert codec.decode(packet.user, llr) == (packet.sequence, packet.payload)
    assert [len(payload) for payload in {packet.payload for packet in capture.packets}] == [49] * 4


def test_no_packets_leave_the_jammer_and_the_noise():
    capture = simulate_traffic(SHORT.replace(packets=0, seconds=0.01))
    assert not capture.packets and len(capture.samples) == 24000
    assert np.mean(abs(capture.samples) ** 2) == pytest.approx(100 / 16 + 2 / 10**1.2, rel=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Traffic(load=9), "of the 8 radios that are on the air"),
        (lambda: Traffic(max_offset=0.1), "give max_offset_hz"),
        (lambda: Traffic(packet_symbols=None), "needs packet_symbols"),
        (lambda: simulate_traffic(SHORT.replace(load=1)), "give its seconds or packets"),
        (lambda: simulate_traffic(SHORT.replace(seconds=1e6)), "GiB"),
        (lambda: simulate_traffic(SHORT, rate=1e6), "times the chip rate"),
        (lambda: simulate_traffic(SHORT.replace(payloads=True)), "payloads=false"),
        (lambda: simulate(SHORT), "simulate_traffic"),
    ],
)
def test_bad_traffic_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
