"""The paper's recursions against the batch problems that they solve, and `rals` as a receiver."""

import numpy as np
import pytest
from gnuradio import glrds
from gnuradio.glrds.recordings import write_sigmf
from gnuradio.glrds.reference import RalsRecursion

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.glrds.errors.GlrdsWarning")
M, K, D, TAPS, B, FORGET, START = 10, 2, 3, 2, 4, 0.9, 0.5
SMALL = glrds.Scenario(
    users=1, antennas=2, chips=4, channel_chips=3, packet_symbols=200, training_symbols=120
).replace(jammer_db=0, snr_db=20)
DRAW = glrds.simulate(SMALL, 1)


def data(count=30):
    rng = np.random.default_rng(0)
    r, x = (rng.normal(size=(count, 2 * size)).view(complex) for size in (M, K))
    return r, x, np.sqrt(FORGET ** np.arange(count - 1, -1, -1))


def recursion(**changes):
    return RalsRecursion(M, K, D, TAPS, B, **{"forget": FORGET, "initial_inverse": START} | changes)


def seen(r, b):
    """(D, I): the rows of the Hankel matrix (10) that the shaping vectors (9) pick."""
    padded = np.r_[r, np.zeros(TAPS)]
    hankel = np.array([padded[row : row + TAPS] for row in range(M)])
    return hankel[[d * (M // D) + b for d in range(D)]]


def least_squares(rows, targets, start, count):
    """argmin |rows w - targets|^2 + forget^count |w - start|^2 / START."""
    root = np.sqrt(FORGET**count / START)
    rows = np.vstack([rows, root * np.eye(len(start))])
    return np.linalg.lstsq(rows, np.concatenate([targets, root * start]), rcond=None)[0]


def test_it_starts_from_the_papers_values():
    rals = RalsRecursion(75, 8)
    np.testing.assert_array_equal(rals.W.T, np.c_[np.ones(8), np.zeros((8, 3))])
    np.testing.assert_array_equal(rals.S, np.eye(75)[:, [0, 18, 36, 54]])
    np.testing.assert_array_equal(rals.P_D, 0.01 * np.eye(4))
    np.testing.assert_array_equal(rals.P_db[11, 3], 0.01 * np.eye(3))


def test_the_passes_reach_the_taps_that_minimise_the_cost_in_every_branch():
    (r, x, roots), rals, history = data(), recursion(T=1), []
    for i in range(len(r)):
        history.append(rals.W)
        rals.T = 300 if i == len(r) - 1 else 1
        rals.learn(r[i], x[i])
    for b in range(B):
        # Row k of the estimate (8) is linear in the conjugates of all the taps.
        rows = [
            root * np.einsum("dk,di->kdi", W.conj(), seen(snapshot, b)).reshape(K, -1)
            for root, W, snapshot in zip(roots, history, r)
        ]
        first = np.tile(np.eye(TAPS)[0], D)
        taps = least_squares(np.vstack(rows), (roots[:, None] * x).ravel(), first, len(r))
        np.testing.assert_allclose(rals.s[b].ravel(), taps.conj(), atol=1e-8)


@pytest.mark.parametrize("present", [False, True])
def test_w_is_the_least_squares_filter_of_the_chosen_branches(present):
    (r, x, roots), rals = data(), recursion(T=1, switch_on_present=present)
    first, reduced, branches = rals.W, [], set()
    for snapshot, symbol in zip(r, x):
        W = rals.W
        rals.learn(snapshot, symbol)
        by_branch = [np.sum(rals.s[b].conj() * seen(snapshot, b), axis=1) for b in range(B)]
        best = np.argmin([np.linalg.norm(symbol - W.conj().T @ r_D) for r_D in by_branch])
        branches.add(chosen := best if present else rals.branch)
        reduced.append(by_branch[chosen])
    rows, targets = roots[:, None] * np.conj(reduced), roots[:, None] * x.conj()
    np.testing.assert_allclose(rals.W, least_squares(rows, targets, first, len(r)), atol=1e-9)
    assert len(branches) > 1


def test_a_second_pass_changes_both_s_and_w():
    (r, x, _), one, two = data(2), recursion(T=1), recursion(T=1)
    one.learn(r[0], x[0]), two.learn(r[0], x[0])
    two.T = 2
    one.learn(r[1], x[1]), two.learn(r[1], x[1])
    assert abs(one.s - two.s).max() > 1e-3 < abs(one.W - two.W).max()


def detect(snapshots=DRAW.snapshots, link=DRAW.link, **settings):
    return glrds.make_receiver("rals", link, 2, **settings).process(snapshots)


def mse_db(soft):
    return 10 * np.log10(np.mean(abs(soft - DRAW.sent)[120:] ** 2))


def test_the_receiver_is_the_recursion_and_detects_one_user():
    plain, expected = RalsRecursion(12, 1), []
    for snapshot, symbol in zip(DRAW.snapshots[:100], DRAW.sent):
        expected.append(plain.filter(snapshot))
        plain.learn(snapshot, symbol)
    np.testing.assert_allclose(detect(normalise=False, carrier_gain=0)[:100], expected, atol=1e-4)
    assert mse_db(detect()) < -10


@pytest.mark.parametrize("switching", ["past", "present"])
def test_no_output_depends_on_its_own_symbol(switching):
    training = DRAW.link.training.copy()
    training[40] *= -1
    usual = detect(DRAW.snapshots[:42], switching=switching)
    other = detect(DRAW.snapshots[:42], DRAW.link.replace(training=training), switching=switching)
    assert np.flatnonzero(usual != other).tolist() == [41]


def test_gain_chunking_and_inspection_change_nothing():
    usual, receiver, pieces = detect(), glrds.RALS(DRAW.link, 2), []
    for piece in np.split(DRAW.snapshots, [0, 1, 77]):
        glrds.inspect_receiver(receiver)
        pieces.append(receiver.process(piece))
    np.testing.assert_array_equal(np.concatenate(pieces), usual)
    for gain in np.float32([1e-5, 3e4]):
        np.testing.assert_allclose(detect(DRAW.snapshots * gain), usual, atol=1e-3)


def test_its_weights_give_its_output():
    receiver = glrds.RALS(DRAW.link, 2, carrier_gain=0)
    receiver.process(DRAW.snapshots[:50])
    expected = DRAW.snapshots[50] @ receiver.weights().reshape(12, 1).conj()
    np.testing.assert_allclose(receiver.process(DRAW.snapshots[50:51])[0], expected, atol=1e-5)


def test_inverses_that_wind_up_on_a_dead_antenna_do_not_overflow():
    snapshots = np.tile(DRAW.snapshots, (6, 1)) * np.tile(np.float32([1, 0]), 6)
    receiver = glrds.RALS(DRAW.link.replace(packet_symbols=None), 2, forget=0.5, passes=1)
    assert np.isfinite(receiver.process(snapshots)).all()
    assert abs(receiver.recursion.P_db).max() < 1e10


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rank": 13}, "at most 12"),
        ({"rank": "auto"}, "rank must be a number"),
        ({"taps": 2.5}, "whole number"),
        ({"forget": 2}, "from 0.5 to 1"),
        ({"switching": "nearest"}, "unknown switching"),
        ({"taps": 4096, "branches": 1024}, "GiB"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(glrds.InputError, match=message):
        glrds.RALS(DRAW.link, 2, **settings)


def test_only_live_settings_change_while_it_runs():
    receiver = glrds.RALS(DRAW.link, 2)
    receiver.set(forget="0.9", rank=4)
    with pytest.raises(glrds.InputError, match="rank cannot change"):
        receiver.set(forget=0.8, rank=2)
    receiver.process(DRAW.snapshots[:1])
    assert receiver.recursion.forget == 0.9


def test_it_runs_by_name_in_decode_in_a_study_and_as_a_block(tmp_path):
    from flowgraphs import Recorder, play
    from gnuradio import gr

    usual, path = detect(), write_sigmf(tmp_path / "a", [DRAW.chips], 1e6, 2)
    decoded = glrds.decode(path, DRAW.link, receiver="rals", aligned=True).soft[0]
    np.testing.assert_allclose(decoded, usual, atol=1e-3)
    study = glrds.compare(receivers=["rals"], scenario=SMALL, runs=1, seed=1, workers=1)
    assert study.rows[0]["mse_db"] == pytest.approx(mse_db(usual), abs=1e-3)
    top, block = gr.top_block(), glrds.rals_receiver(DRAW.link, 2)
    top.connect(play(DRAW.snapshots), block)
    recorder = Recorder(top, block)
    top.run()
    np.testing.assert_array_equal(recorder.items, usual)
