"""Free-running users who start late, vanish, return, or are drowned, through `decode`."""

import warnings

import jamming
import numpy as np
import pmt
import pytest
from flowgraphs import Recorder
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.recordings import write_sigmf
from sky import User, sky

RATE, SYMBOL_SAMPLES = 2.048e6, 2048
LINK = glrds.Link(
    "bpsk", {"family": "gps", "prns": [5, 12, 20]}, 5, chip_rate=1.023e6, pulse="rect",
    max_offset_hz=6000,
)  # fmt: skip
USERS = [User(0, 17, 100.3, 1200), User(1, 15, 620.8, -2700), User(2, 14, 901, 3400)]


@pytest.fixture
def decode(tmp_path):
    """Gives the soft symbols, the report's users, and the warnings as one text."""

    def run(samples, link=LINK, rate=RATE, **options):
        path = write_sigmf(tmp_path / "a", [samples], rate, samples.shape[1])
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", glrds.GlrdsWarning)
            result = glrds.decode(path, link, **options)
        return result.soft[0], result.report["users"], "\n".join(str(w.message) for w in said)

    return run


def wrong(soft, sent, first, stop):
    """Each user's wrong symbols in these rows, up to one sign. A missing one counts as half."""
    agreement = np.sign(np.nan_to_num(soft[first:stop].real)) * sent[first:stop]
    return ((stop - first - abs(agreement.sum(axis=0))) / 2).tolist()


@pytest.fixture(scope="module")
def signal():
    """The noise, each user's signal alone, and the symbols."""
    noise = sky(LINK, [], 700, RATE)[0]
    alone = [sky(LINK, [user], 700, RATE, seed=1 + user.code) for user in USERS]
    quiet = [sky(LINK, [], 700, RATE, seed=1 + user.code)[0] for user in USERS]
    waves = [both[0] - own_noise for both, own_noise in zip(alone, quiet)]
    return noise, waves, np.hstack([both[1] for both in alone])


def switched(wave, off_from, off_until):
    wave = wave.copy()
    wave[off_from * SYMBOL_SAMPLES : off_until * SYMBOL_SAMPLES] = 0
    return wave


def test_a_user_who_starts_late_is_found_within_160_symbols(decode, signal):
    noise, waves, sent = signal
    soft, users, said = decode(noise + waves[0] + waves[1] + switched(waves[2], 0, 300))
    assert 290 <= users[2]["first_symbol"] <= 460 and np.isnan(soft[:290, 2]).all()
    assert wrong(soft, sent, 460, 690) == [0, 0, 0] and not said


def test_a_user_who_fades_is_reported_and_comes_back_on_the_same_output(decode, signal):
    noise, waves, sent = signal
    soft, users, said = decode(noise + waves[0] + switched(waves[1], 200, 400) + waves[2])
    assert "user 1 faded or lost lock near symbol 19" in said.replace("symbol 20", "symbol 19")
    assert wrong(soft, sent, 0, 195) == wrong(soft, sent, 470, 690) == [0, 0, 0]
    assert [user["lost_symbols"] // 100 for user in users] == [0, 2, 0]
    assert users[1]["sinr_db"] > 12


def test_a_silent_start(decode, signal):
    noise, waves, sent = signal
    soft, _, _ = decode(switched(noise + sum(waves), 0, 250))
    assert wrong(soft, sent, 300, 690) == [0, 0, 0]


def test_unmarked_lost_samples_cost_under_100_symbols(decode, signal):
    noise, waves, sent = signal
    lost = slice(300 * SYMBOL_SAMPLES, 300 * SYMBOL_SAMPLES + 120)
    soft, _, said = decode(np.delete(noise + sum(waves), lost, axis=0))
    assert wrong(soft, sent, 400, 690) == [0, 0, 0] and "lost lock" in said


def test_a_jump_near_the_end_is_reported_and_leaves_the_sinr_alone(decode, signal):
    noise, waves, _ = signal
    samples = (noise + sum(waves))[: 64 * SYMBOL_SAMPLES]
    _, users, said = decode(np.delete(samples, slice(-27_000, -26_700), axis=0))
    assert said.count("lost lock near symbol") == 3
    assert [user["sinr_db"] for user in users] == pytest.approx([17, 15, 14], abs=3)


def test_a_gain_step_leaves_the_sinr_alone(decode, signal):
    noise, waves, sent = signal
    samples = (noise + sum(waves))[: 300 * SYMBOL_SAMPLES]
    samples[150 * SYMBOL_SAMPLES :] *= 10
    soft, users, _ = decode(samples)
    assert wrong(soft, sent, 0, 295) == [0, 0, 0]
    assert [user["sinr_db"] for user in users] == pytest.approx([17, 15, 14], abs=2.5)


def test_a_strong_user_on_a_short_capture_has_its_true_sinr(decode):
    link = LINK.replace(codes=LINK.codes[:1])
    _, users, _ = decode(sky(link, [User(0, 30, 40, 500)], 16, RATE)[0], link)
    assert users[0]["sinr_db"] == pytest.approx(30, abs=4)


@pytest.mark.parametrize("offset_hz", [6051, 6300, 6551, -6480, 7100])
def test_a_carrier_past_the_limit_is_right_or_not_found(decode, offset_hz):
    samples, _ = sky(LINK, [USERS[0], User(1, 15, 300, offset_hz)], 200, RATE, hold=20)
    user = decode(samples)[1][1]
    assert not user["found"] or user["offset_hz"] == pytest.approx(offset_hz, abs=50)


def test_the_block_keeps_count_through_a_marked_overflow(signal):
    noise, waves, sent = signal
    samples = np.delete((noise + sum(waves))[:, 0], slice(600_000, 605_363))
    tags = [
        gr.python_to_tag((at, pmt.intern("rx_time"), pmt.to_pmt((0, true / RATE)), pmt.PMT_F))
        for at, true in ((0, 0), (600_000, 605_363))
    ]
    top, tracker = gr.top_block(), glrds.code_tracker(LINK, 1, RATE)
    top.connect(blocks.vector_source_c(samples, False, 1, tags), tracker)
    recorders = []
    for user in range(3):
        receiver = glrds.glrds_receiver(LINK.of_user(user), 1)
        top.connect((tracker, user), receiver)
        recorders.append(Recorder(top, receiver))
    top.run()
    soft = np.hstack([recorder.items for recorder in recorders])
    assert wrong(soft, sent, 390, 690) == [0, 0, 0]


def real_sky(recordings, antennas):
    samples, rate, link = jamming.gps_array(recordings, antennas)
    return samples, rate, link, np.load(recordings / "gps-array" / "reference.npy")


def clean_satellites(soft, sent):
    rows = min(len(soft), len(sent))
    return sum(count <= 1 for count in wrong(soft[:, :11], sent, 0, rows))


def test_a_user_30_db_above_real_satellites_costs_at_most_one(recordings, decode):
    samples, rate, link, sent = real_sky(recordings, 1)
    before = clean_satellites(decode(samples, link, rate)[0], sent)
    extra = link.replace(codes={"family": "gps", "prns": [37]})
    length = len(samples) / rate * 1e3 + 1
    loud, quiet = (
        sky(extra, users, round(length), rate)[0] for users in ([User(0, 45, 300, 900)], [])
    )
    both = link.replace(codes=np.vstack([link.codes, extra.codes]))
    soft, users, _ = decode(samples + samples.std() * (loud - quiet)[: len(samples)], both, rate)
    assert users[11]["found"] and before >= 7 and clean_satellites(soft, sent) >= before - 1


def test_real_satellites_under_four_wide_jammers_on_eight_antennas(recordings, decode):
    samples, rate, link, sent = real_sky(recordings, 8)
    rng = np.random.default_rng(0)
    samples = samples + jamming.wide_jammers(rng, len(samples), 8, 4, 50, 2e-6 * rate)
    assert clean_satellites(decode(samples, link, rate)[0], sent) >= 10


def test_real_sbas_and_qzss_codes_are_found(recordings, decode):
    samples, rate, link, _ = real_sky(recordings, 12)
    link = link.replace(codes={"family": "gps", "prns": [127, 128, 136, 195, 150, 210]})
    assert [user["found"] for user in decode(samples, link, rate)[1]] == [True] * 4 + [False] * 2
