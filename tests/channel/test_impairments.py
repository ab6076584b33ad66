"""Shared channels, paths off the chip grid, phase noise and the front end, against theory."""

import json

import numpy as np
import pytest
from gnuradio.glrds import FrontEnd, InputError, Scenario, Source, Tone, mmse_bound, simulate
from gnuradio.glrds.channel.bursts import simulate_bursts
from gnuradio.glrds.channel.paths import chip_taps
from gnuradio.glrds.channel.phase_noise import PhaseNoise
from gnuradio.glrds.link.pulse import pulse_shape

ALL = Scenario(
    one_transmitter=True, delay_spread=4, linewidth=1e-3, power_range_db=9, front_end="cheap"
)
TONE = Scenario(users=1, powers_db=-200, snr_db=200, jammer=Tone(frequency=0.125), jammer_db=0)


def db(power):
    return 10 * np.log10(power)


def test_released_seeds_give_their_samples():
    other = Scenario(
        max_offset=0.01, max_first_delay=4, angles_deg=list(range(8)), jammer="noise", powers_db=3
    )
    samples = [simulate(each, 3).chips[20000, 1] for each in (Scenario(), other)]
    samples.append(simulate_bursts(other, 3, packets=1).samples[20000, 1])
    released = [-1.788391 + 0.996565j, -2.333571 - 2.801255j, 0.050396 + 0.725712j]
    np.testing.assert_allclose(samples, released, atol=1e-4)


def test_any_chunking_gives_the_same_bits_and_the_settings_survive_json():
    source = Source(ALL, 4)
    pieces = [source.generate(size)[0] for size in (1, 700, 0, 1333)]
    np.testing.assert_array_equal(np.concatenate(pieces), Source(ALL, 4).generate(2034)[0])
    changed = ALL.replace(**{"front_end.bits": 3})
    assert changed.front_end == FrontEnd(gain_db=2, phase_deg=180, image_db=-30, dc_db=-20, bits=3)
    assert Scenario.from_dict(json.loads(json.dumps(changed.to_dict()))) == changed


@pytest.mark.parametrize(
    "changes",
    [{"max_first_delay": 3}, {"delay_spread": 3}, {"channels": np.arange(60).reshape(5, 4, 3)}],
)
def test_one_transmitter_gives_all_users_one_channel(changes):
    truth = Source(Scenario(one_transmitter=True, max_offset=0.01, linewidth=0.01, **changes)).truth
    taps = truth.taps(777) / np.sqrt(truth.powers)[:, None, None]
    np.testing.assert_allclose(taps, taps[[0] * 8], atol=1e-6)
    assert abs(taps).max() > 0.1 and np.ptp(truth.powers) > 0.1


def test_a_cluster_shares_delays_and_directions_but_not_fading():
    truth = Source(Scenario(users=200, cluster_deg=2, max_first_delay=3)).truth
    assert (truth.delays == truth.delays[0]).all()
    np.testing.assert_allclose(abs(truth.directions - truth.directions[0]).max(0), 2, atol=0.1)
    assert abs(truth.gains([5])[0].mean(axis=0)).max() < 0.2


def test_a_power_range_is_uniform_in_db_above_the_weakest():
    powers = Source(Scenario(users=500, power_spread_db=0, power_range_db=30)).truth.powers
    np.testing.assert_allclose(np.percentile(db(powers), [0, 50, 100]), [0, 15, 30], atol=1.5)


@pytest.mark.parametrize("pulse", ["rrc", "rect"])
def test_a_path_off_the_grid_leaves_the_matched_filters_taps(pulse):
    link, t = Scenario().make_link().replace(pulse=pulse), np.arange(-4000, 4000) / 100 + 0.005
    matched = [
        pulse_shape(t - 3.3, pulse, 0.35) @ pulse_shape(t - tap, pulse, 0.35) / 100
        for tap in range(10)
    ]
    np.testing.assert_allclose(chip_taps(np.array(3.3), link), matched, atol=1e-3)
    delays = Source(Scenario(users=300, delay_spread=4)).truth.delays
    np.testing.assert_allclose(np.percentile(delays, [0, 50, 100]), [2, 4, 6], atol=0.2)


def test_phase_noise_is_a_random_walk_of_its_linewidth_at_every_scale():
    symbols = np.array([0, 1, 255, 256, 257, 3000, 70_000, 10**9])
    radians = 2 * np.pi * PhaseNoise(1500, 1e-3, 0).cycles(symbols)
    variances = np.var(np.diff(radians, axis=0), axis=1)
    np.testing.assert_allclose(variances, 2 * np.pi * 1e-3 * np.diff(symbols), rtol=0.12)
    np.testing.assert_array_equal(
        2 * np.pi * PhaseNoise(1500, 1e-3, 0).cycles([3000])[0], radians[5]
    )


def test_the_bound_is_reached_with_shared_paths_off_the_grid_and_unequal_antennas():
    front_end = FrontEnd(gain_db=6, phase_deg=180)
    scenario = ALL.replace(front_end=front_end, linewidth=0, doppler=0, packet_symbols=None)
    draw = simulate(scenario, symbols=8000)
    error = draw.sent - draw.snapshots @ np.linalg.lstsq(draw.snapshots, draw.sent, rcond=None)[0]
    reached = np.mean(abs(error) ** 2, axis=0)
    np.testing.assert_allclose(db(reached), db(mmse_bound(draw, [500])[0]), atol=0.25)


def test_the_image_and_the_dc_have_their_levels():
    chips = simulate(TONE.replace(front_end={"image_db": -25, "dc_db": -15}), symbols=64).chips
    lines = db(abs(np.fft.fft(chips[:1024], axis=0)[[128, -128, 0]]) ** 2)
    np.testing.assert_allclose(lines[1:] - lines[0], [[-25] * 3, [-15] * 3], atol=0.01)


def test_each_antenna_has_its_gain_and_phase():
    scenario = TONE.replace(antennas=60)
    unequal = simulate(scenario.replace(front_end={"gain_db": 3, "phase_deg": 20}), symbols=2)
    ratio = unequal.chips[5] / simulate(scenario, symbols=2).chips[5]
    assert 2.7 < abs(db(abs(ratio) ** 2)).max() <= 3 and 18 < abs(np.angle(ratio, True)).max() <= 20


def test_few_bits_and_clipping_follow_the_headroom():
    noise = TONE.replace(jammer="none", snr_db=0)
    ideal = simulate(noise).chips
    six_bits = simulate(noise.replace(front_end={"bits": 6})).chips
    step = 2 * 10 ** (12 / 20) * np.sqrt(0.5) / 64
    assert np.mean(abs(six_bits - ideal) ** 2) == pytest.approx(step**2 / 6, rel=0.05)
    assert len(np.unique(simulate(noise.replace(front_end={"bits": 2})).chips.real)) == 4
    clipped = simulate(noise.replace(front_end={"headroom_db": 0})).chips
    np.testing.assert_allclose(clipped.imag, ideal.imag.clip(-(0.5**0.5), 0.5**0.5), atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"front_end": "cheep"}, "did you mean 'cheap'"),
        ({"front_end": {"bit": 3}}, "did you mean 'bits'"),
        ({"front_end.image_db": 30}, "image_db must be from -200 to -3"),
        ({"delay_spread": 9.5}, "does not fit in channel_chips"),
        ({"one_transmitter": "yes"}, "true or false"),
        ({"one_transmitter": True, "users": 2, "offsets": [0, 0.1]}, "one value for all"),
        ({"cluster_deg": 1, "channels": np.ones((2, 4, 3))}, "channels replaces those"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario().replace(**changes)
