"""Acquisition and tracking on simulated skies, judged by a plain correlator."""

import numpy as np
import pytest
from gnuradio.glrds import GlrdsWarning, InputError, Link
from gnuradio.glrds._tracking import ChipSampler
from gnuradio.glrds.sync.free_running import CodeTracker
from gnuradio.glrds.sync.front_end.blanking import Blanker
from sky import User, sky, tone

pytestmark = pytest.mark.filterwarnings("ignore:.*not found")

RATE = 2.5e6


def free_link(users=3, chips=255, modulation="bpsk", pulse="rect"):
    # No Gold codes have 255 chips.
    codes = {"family": "random" if chips == 255 else "gold", "users": users, "chips": chips}
    return Link(modulation, codes, 5, chip_rate=1e6, pulse=pulse, max_offset_hz=6000)


def track(link, samples, rate=RATE, size=10**9, **options):
    tracker = CodeTracker(link, samples.shape[1], rate, **options)
    pieces = [tracker.feed(samples[at : at + size]) for at in range(0, len(samples), size)]
    batches = [batch for piece in [*pieces, tracker.flush()] for batch in piece]

    def rows(user, batch):
        return batch.snapshots.get(user, np.zeros((batch.symbols, tracker.width)))

    return tracker, {k: np.concatenate([rows(k, b) for b in batches]) for k in tracker.found}


def correlator_snr_db(link, user, snapshots, sent):
    chips = snapshots.reshape(len(snapshots), link.chips + 4, -1)[:, 2:-2, 0]
    wiped = chips @ link.codes[user] * sent[: len(chips)].conj()
    wiped *= np.exp(-1j * np.angle(np.convolve(wiped, np.ones(25), "same")))
    return 10 * np.log10(abs(wiped.mean()) ** 2 / wiped.var())


def test_the_sampler_equals_its_definition():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(4000, 4)).astype(np.float32).view(np.complex64)
    bank = rng.normal(size=(9, 6)).astype(np.float32)
    first, step, turns, per_sample = -7.3, 1.3701, 0.2, 0.0123
    got = ChipSampler(bank).run(samples, first, step, 3000, turns, per_sample)
    carrier = np.exp(-2j * np.pi * (turns + per_sample * (np.arange(4000) - first)))
    mixed = np.pad(samples * carrier[:, None], ((200, 200), (0, 0)))
    whole, fraction = np.divmod(first + step * np.arange(3000), 1)
    inputs = mixed[200 + whole.astype(int)[:, None] + np.arange(-2, 4)]
    expected = np.einsum("mt,mtj->mj", bank[(8 * fraction + 0.5).astype(int)], inputs)
    np.testing.assert_allclose(got, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("modulation", "pulse", "antennas", "jammed"),
    [("bpsk", "rect", 1, False), ("qpsk", "rrc", 1, True), ("qpsk", "rect", 3, True)],
)
def test_each_user_is_found_and_followed(modulation, pulse, antennas, jammed):
    link = free_link(4, 511, modulation, pulse)
    # Offsets at a quarter and a half of the symbol rate are where stripping the data misleads.
    users = [User(0, 14, 0, 489, 50), User(1, 12, 300.4, -978, -50), User(3, 10, 509.5, 5800)]
    samples, sent = sky(link, users, 200, RATE, antennas=antennas)
    tracker, snapshots = track(link, tone(samples, 30, 0.07) if jammed else samples)
    assert tracker.found == [0, 1, 3]
    for column, user in enumerate(users):
        status = tracker.status(user.code)
        assert status["offset_hz"] == pytest.approx(user.offset_hz, abs=3)
        assert status["code_start_s"] * 1e6 == pytest.approx(user.delay, abs=0.2)
        assert len(snapshots[user.code]) == 199
        snr_db = correlator_snr_db(link, user.code, snapshots[user.code], sent[:, column])
        assert snr_db > user.snr_db + 10 * np.log10(antennas) - 3


def test_a_wideband_jammer_is_nulled_before_the_search():
    link = free_link(1)
    samples, sent = sky(link, [User(0, 12, 17, 1500)], 150, RATE, antennas=3)
    jammer = np.random.default_rng(1).normal(0, 30, (len(samples), 2)).view(complex)
    _, snapshots = track(link, samples + jammer * [1, 1j, -1])
    assert correlator_snr_db(link, 0, snapshots[0], sent[:, 0]) > 10


@pytest.mark.filterwarnings("ignore:user 5 faded")
@pytest.mark.parametrize(("stronger_db", "hold"), [(30, 1), (22, 20)])
def test_a_weak_user_is_found_beside_a_strong_one_and_absent_codes_are_not(stronger_db, hold):
    link = free_link(6, 511)
    users = [User(2, 12 + stronger_db, 100, 1000), User(5, 12, 300, -2500)]
    samples, _ = sky(link, users, 140, RATE, hold=hold)
    assert track(link, samples)[0].found == [2, 5]


@pytest.mark.parametrize("chips", [63, 255, 511])
def test_a_strong_user_outside_the_link_does_not_pass_for_its_codes(chips):
    link = free_link(9, chips)
    samples, _ = sky(link, [User(0, 35, 50, 1000)], 140, RATE, hold=20 if chips > 255 else 1)
    assert track(link.replace(codes=link.codes[1:]), samples)[0].found == []


def test_users_of_short_codes_are_found_despite_each_other():
    link = free_link(6, 31, "qpsk", "rrc").replace(max_offset_hz=2000)
    users = [User(k, 17 - k, 7.3 * k, 900 * k - 1500) for k in range(4)]
    assert track(link, sky(link, users, 300, RATE)[0])[0].found == [0, 1, 2, 3]


def test_false_alarms_on_noise_follow_the_rate():
    link = free_link(100, 255).replace(max_offset_hz=0)
    samples, _ = sky(link, [], 9.5, RATE)
    assert len(track(link, samples, false_alarm_rate=1e-3)[0].found) == 0
    assert 0 < len(track(link, samples, false_alarm_rate=0.5)[0].found) <= 50


def test_a_drifting_carrier_is_followed():
    link = free_link(1, 1023)
    samples, sent = sky(link, [User(0, 15, 9, 300, slope_hz_per_s=60)], 400, RATE)
    tracker, snapshots = track(link, samples)
    assert tracker.status(0)["offset_hz"] == pytest.approx(300 + 60 * 0.409 / 2, abs=2)
    assert correlator_snr_db(link, 0, snapshots[0], sent[:, 0]) > 12


def test_any_chunking_and_gain_give_one_result():
    link = free_link(2)
    samples, _ = sky(link, [User(0, 14, 5, 400), User(1, 14, 90, -3000)], 400, RATE, antennas=2)
    samples = tone(samples, 20, 0.1)
    whole = track(link, samples)[1]
    np.testing.assert_array_equal(track(link, samples, size=3001)[1][1], whole[1])
    for gain in (2.0**-17, 2.0**15):
        np.testing.assert_allclose(track(link, samples * gain)[1][1] / gain, whole[1], atol=0.02)


def test_bad_samples_are_survived_and_a_lost_user_is_reported():
    link = free_link(1)
    samples, sent = sky(link, [User(0, 15, 5, 400)], 600, RATE, antennas=2)
    samples[[10, 5000], 1] = np.nan, np.inf
    samples[255000:] = sky(link, [], 600, RATE, antennas=2, seed=1)[0][255000:]
    samples[:, 0] = 0
    with pytest.warns(GlrdsWarning, match="user 0 faded or lost lock"):
        _, snapshots = track(link, samples)
    assert np.isfinite(snapshots[0]).all()
    assert correlator_snr_db(link, 0, snapshots[0][:390], sent[:, 0]) > 12


@pytest.mark.parametrize(
    ("changes", "rate", "cause"),
    [
        ({}, 0.9e6, "below the chip rate"),
        ({"max_offset_hz": 1e9}, RATE, "max_offset_hz can be at most"),
        ({"training": {"length": 10, "seed": 0}}, RATE, "has training"),
        ({}, RATE, "spans 1 symbols"),
    ],
)
def test_bad_input_names_its_cause(changes, rate, cause):
    with pytest.raises(InputError, match=cause):
        track(free_link().replace(**changes), np.ones((1000, 1), np.complex64), rate)


def blanked(samples, size=10**9):
    blanker = Blanker(samples.shape[1], RATE / 1e6)
    pieces = [blanker.feed(samples[at : at + size]) for at in range(0, len(samples), size)]
    return np.concatenate([*pieces, blanker.flush()]), blanker.blanked_fraction


@pytest.mark.parametrize("kind", ["pulse", "fast sweep", "slow sweep"])
def test_blanking_recovers_a_user_from_a_jammer_30_db_above_the_noise(kind):
    link = free_link(1, 511)
    samples, sent = sky(link, [User(0, 14, 5, 400)], 130, RATE)
    time = np.arange(len(samples))
    if kind == "pulse":
        jammer = np.random.default_rng(1).normal(size=len(time)) * (time % 437 < 65)
    else:
        frequency = 0.9 * (time / (401.3 if kind == "fast sweep" else 9001) % 1 - 0.5)
        jammer = np.exp(2j * np.pi * np.cumsum(frequency))
    samples = (samples + 31.6 * jammer[:, None]).astype(np.complex64)
    assert track(link, samples)[0].found == []
    cleaned, fraction = blanked(samples)
    assert 0.01 < fraction < 0.3
    assert correlator_snr_db(link, 0, track(link, cleaned)[1][0], sent[:, 0]) > 10
    np.testing.assert_array_equal(blanked(samples, 7001)[0], cleaned)


def test_the_blanker_leaves_noise_and_silence_alone():
    samples, _ = sky(free_link(1), [], 200, RATE, antennas=2)
    samples[30000:60000] = 0
    cleaned, fraction = blanked(samples)
    np.testing.assert_array_equal(cleaned, samples)
    assert fraction == 0
