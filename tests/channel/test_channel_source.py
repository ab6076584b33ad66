"""Seeds, chunking, live settings, bad scenarios, and radio-like captures."""

import json

import numpy as np
import pytest
from gnuradio.glrds import InputError, Link, Recorded, Scenario, Source, Tone, simulate
from gnuradio.glrds.channel.bursts import simulate_bursts
from gnuradio.glrds.link.pulse import pulse_shape
from gnuradio.glrds.recordings import write_sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

BUSY = Scenario(
    max_offset=0.01,
    doppler=1e-3,
    packet_symbols=300,
    pilot_every=7,
    jammer=[
        Tone(hop_every=40, degrees_per_symbol=0.1),
        {"kind": "noise", "paths": 3},
        "sweep",
        "pulse",
    ],
)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 700), min_size=2, max_size=6))
def test_any_chunking_gives_the_same_bits(sizes):
    source = Source(BUSY, 4)
    pieces = zip(*[source.generate(size) for size in sizes])
    for parts, whole in zip(pieces, Source(BUSY, 4).generate(sum(sizes))):
        np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_a_seed_keeps_its_channel_and_data_while_other_settings_change():
    first, other_seed = simulate(seed=1), simulate(seed=2)
    changed = simulate(Scenario(snr_db=3, jammer="noise"), seed=1)
    np.testing.assert_array_equal(first.sent, changed.sent)
    np.testing.assert_array_equal(first.truth.taps(9), changed.truth.taps(9))
    np.testing.assert_allclose(
        Source(Scenario(users=12), 1).truth.taps(9)[:8], first.truth.taps(9), atol=1e-6
    )
    assert first.link != other_seed.link and (first.sent != other_seed.sent).mean() > 0.7


def test_every_packet_has_the_links_training_and_pilots():
    link = Link("bpsk", [[1, -1, 1]], 4, training={"length": 5}, packet_symbols=30, pilot_every=4)
    draw = simulate(link=link, symbols=9000)
    fixed = np.flatnonzero(~link.is_data(np.arange(9000)))
    np.testing.assert_array_equal(draw.sent[fixed], link.known(fixed))
    assert draw.chips.shape == (9000 * 3 + 3, 3) and set(draw.sent.flat) == {-1, 1}


def test_snr_and_jammer_power_change_at_the_next_sample():
    changed, steady = Source(seed=3), Source(Scenario(snr_db=0, jammer_db=35), 3)
    changed.generate(77), steady.generate(77)
    changed.set_snr_db(0), changed.set_jammer_db(35)
    np.testing.assert_array_equal(changed.generate(50)[0], steady.generate(50)[0])


def test_a_dotted_key_reaches_the_jammers_that_have_it():
    changed = BUSY.replace(**{"jammer.frequency": 0.1}).jammers
    assert changed[0].frequency == changed[1].frequency == 0.1 and changed[2:] == BUSY.jammers[2:]


def test_a_scenario_survives_json():
    assert Scenario.from_dict(json.loads(json.dumps(BUSY.to_dict()))) == BUSY


def test_a_recorded_jammer_is_the_same_from_every_kind_of_file(tmp_path):
    samples = np.exp(1j * np.arange(50.0) ** 2).astype(np.complex64)
    np.save(tmp_path / "a.npy", samples)
    samples.tofile(tmp_path / "a.cf32")
    sigmf = write_sigmf(tmp_path / "a", [samples[:, None]], 1e6, 1)
    forms = [samples, tmp_path / "a.npy", tmp_path / "a.cf32", sigmf]
    first, *rest = [simulate(Scenario(jammer=Recorded(samples=x)), symbols=20).chips for x in forms]
    np.testing.assert_array_equal(rest, [first] * 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"snr": 3}, "did you mean 'snr_db'"),
        ({"jammer": "swep"}, "did you mean 'sweep'"),
        ({"jammer": {"kind": "tone", "frequncy": 0.1}}, "did you mean 'frequency'"),
        ({"jammer": {"kind": "tone", "frequency": 1e5}}, "from -0.5 to 0.5"),
        ({"jammer": {"kind": "recorded"}}, "'samples' is missing"),
        ({"jammer": {"kind": "recorded", "samples": "gone.npy"}}, "gone.npy"),
        ({"jammer.duty": 0.5}, "no jammer in this scenario has a duty"),
        ({"path_powers_db": "0,-3"}, r"a list as \[1, 5\]"),
        ({"snr_db": "high"}, "must be a number"),
        ({"users": 10**6}, "users must be from 1 to"),
        ({"offsets": [0, 0.1]}, "2 values for 8 users"),
        ({"max_first_delay": 8}, "do not fit in channel_chips"),
        ({"packet_symbols": 100}, "more than packet_symbols"),
        ({"code_family": "gold"}, "cannot have 16 chips"),
        ({"channels": np.ones((2, 4, 2))}, "measured at 2 antennas"),
        ({"channels": np.ones((4, 2))}, "channels x taps x antennas"),
        ({"users": 512, "chips": 65536, "antennas": 64}, "GiB"),
    ],
)
def test_a_bad_scenario_is_refused_when_it_is_made(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario().replace(**changes)


def test_too_many_symbols_are_refused_before_allocating():
    with pytest.raises(InputError, match="GiB"):
        simulate(symbols=10**10)
    with pytest.raises(InputError, match="use a tone"):
        simulate_bursts(Scenario(jammer={"kind": "noise", "bandwidth": 1e-3}), samples_per_chip=999)


@pytest.mark.parametrize(("pulse", "rate", "ppm"), [("rrc", 2.6, 50), ("rect", 4, 0)])
def test_a_matched_filter_turns_a_burst_into_the_aligned_model(pulse, rate, ppm):
    scenario = Scenario(packet_symbols=600, max_offset=0.01, snr_db=200, jammer="none")
    link = scenario.make_link().replace(pulse=pulse)
    bursts = simulate_bursts(scenario, link=link, packets=2, samples_per_chip=rate, clock_ppm=ppm)
    truth, rate = bursts.aligned().truth, rate * (1 + ppm * 1e-6)
    chips, _ = truth.receive(bursts.sent[1], bursts.first_symbols[1], 0, truth.empty_tail())
    times = (np.arange(len(bursts.samples)) - bursts.starts[1]) / rate
    for chip in (0, 1, 5000, 9599):
        matched = pulse_shape(times - chip, pulse, link.rolloff) @ bursts.samples / rate
        np.testing.assert_allclose(matched, chips[chip], atol=3e-3)
    assert abs(bursts.samples[: int(100 * 16 * rate)]).max() < 1e-6


def test_oversampling_keeps_the_noise_density_and_the_jammers_frequency():
    scenario = Scenario(snr_db=10, jammer=Tone(frequency=0.3))
    samples = simulate_bursts(scenario, packets=0, samples_per_chip=3, gap_symbols=500).samples
    tone = np.exp(2j * np.pi * 0.1 * np.arange(len(samples)))
    amplitudes = tone.conj() @ samples / len(samples)
    np.testing.assert_allclose(abs(amplitudes) ** 2, 100 / 16, rtol=0.02)
    assert np.var(samples - np.outer(tone, amplitudes)) == pytest.approx(0.3, rel=0.02)
