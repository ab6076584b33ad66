"""Long silences, lone tones, clipping, sudden jammers and broken set-ups, for every receiver."""

import threading

import numpy as np
import pytest
from gnuradio import glrds
from receiver_cases import every_receiver, mse_db, quiet, receiver_for, small_draw, warnings_caught

TINY = {
    "users": 2,
    "antennas": 1,
    "chips": 8,
    "channel_chips": 2,
    "jammer": "none",
    "path_powers_db": (0,),
}


@quiet
@every_receiver
@pytest.mark.parametrize("amplitude", [0, 30], ids=["silence", "tone"])
def test_a_million_symbols_of_nothing_do_no_harm(name, amplitude):
    draw = small_draw(**TINY)
    endless = draw.link.replace(packet_symbols=None)
    receiver = receiver_for(draw, name, endless, keep_state=True)
    first = mse_db(receiver.process(draw.snapshots)[120:], draw.sent[120:])
    tone = amplitude * np.exp(2j * np.pi * 0.1303 * np.arange(50_000 * 8 + 1))[:, None]
    stretch = glrds.snapshots(tone.astype(np.complex64), endless)
    for _ in range(20):
        assert np.isfinite(receiver.process(stretch)).all()
    receiver.start_packet()
    assert mse_db(receiver.process(draw.snapshots)[120:], draw.sent[120:]) < first + 0.3


def clipped(chips):
    return np.clip(chips.view(np.float32), -0.05, 0.05).view(np.complex64)


def jammed(chips, start=2000):
    n = np.arange(len(chips))[:, None]
    return chips + (n > start) * 300 * np.exp(0.7j * n + 1j * np.arange(chips.shape[1]))


@quiet
@every_receiver
@pytest.mark.parametrize("harm", [clipped, jammed])
@pytest.mark.parametrize("keep_state", [False, True])
@pytest.mark.parametrize("seed", [0, 2, 13])
def test_the_packet_after_a_harmed_one_is_as_good_as_the_first(name, harm, keep_state, seed):
    draw = small_draw(seed)
    first = mse_db(receiver_for(draw, name).process(draw.snapshots)[120:], draw.sent[120:])
    receiver = receiver_for(draw, name, keep_state=keep_state)
    harmed = receiver.process_all(glrds.snapshots(harm(draw.chips), draw.link))
    assert all(np.isfinite(part).all() for part in harmed)
    assert mse_db(receiver.process(draw.snapshots)[120:], draw.sent[120:]) < first + 0.5


@quiet
@pytest.mark.parametrize(
    ("name", "most_db"), [("glrds", 2), ("rls", 2), ("mswf", 2), ("parametric", 1)]
)
def test_a_60_db_jammer_that_switches_on_is_nulled_within_a_few_symbols(name, most_db):
    draw = small_draw(jammer="none")
    always = receiver_for(draw, name).process(glrds.snapshots(jammed(draw.chips, -1), draw.link))
    soft = receiver_for(draw, name).process(glrds.snapshots(jammed(draw.chips), draw.link))
    assert mse_db(soft[190:], draw.sent[190:]) < mse_db(always[190:], draw.sent[190:]) + most_db


def broken_set_up(fault):
    draw = small_draw(join_at=(0, 10**6, 0)) if fault == "silent" else small_draw()
    link, chips = draw.link, draw.chips.copy()
    if fault == "same code":
        link = link.replace(codes=link.codes[[0, 1, 0]])
    if fault == "dead":
        chips[:, 1] = 0
    if fault == "identical":
        chips[:, 1] = chips[:, 0]
    return link, glrds.snapshots(chips, link)


def test_the_stale_outputs_of_coarse_training_seldom_pass_for_silence():
    scenario, blamed = glrds.Scenario(snr_db=6, training_symbols=64), 0
    for seed in range(60):
        draw = glrds.simulate(scenario, seed, symbols=200)
        with warnings_caught() as texts:
            soft = receiver_for(draw, "glrds", coarse_training=True).process(draw.snapshots)
        errors = np.mean(abs(soft - draw.sent)[100:] ** 2, axis=0)
        blamed += sum(errors[int(text.split()[1])] < 0.5 for text in texts)
    assert blamed <= 2


def test_an_antenna_that_dies_between_packets_is_named_within_a_few():
    draw = glrds.simulate(glrds.Scenario())
    receiver, chips = glrds.GLRDS(draw.link, 3), draw.chips * [1, 0, 1]
    receiver.process(draw.snapshots)
    with warnings_caught() as texts:
        for _ in range(12):
            receiver.process(glrds.snapshots(chips, draw.link))
    assert any("antenna 1 is dead" in text for text in texts)


@every_receiver
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("silent", "user 1 was not heard"),
        ("same code", "users 0 and 2 have the same code"),
        ("dead", "antenna 1 is dead"),
        ("identical", "antennas 0 and 1 give identical samples"),
    ],
)
def test_a_broken_set_up_is_named_once_and_outputs_stay_finite(name, fault, words):
    link, snapshots = broken_set_up(fault)
    with warnings_caught() as texts:
        receiver = glrds.make_receiver(name, link, 2)
        for piece in np.array_split(np.tile(snapshots, (2, 1)), 37):
            assert np.isfinite(receiver.process(piece)).all()
    assert sum(words in text for text in texts) == 1


@pytest.mark.parametrize("jammer_db", [20, 60])
def test_a_sound_set_up_gives_no_warning(jammer_db):
    draw = small_draw(jammer_db=jammer_db)
    with warnings_caught() as texts:
        receiver_for(draw, "glrds").process(draw.snapshots)
    assert texts == []


@quiet
@every_receiver
def test_another_thread_may_set_and_look_while_it_runs(name):
    draw = small_draw()
    snapshots = np.tile(draw.snapshots, (10, 1))
    expected = receiver_for(draw, name).process(snapshots)
    receiver = receiver_for(draw, name)
    live = {key: value for key, value in receiver.settings.items() if receiver.parameters[key].live}
    pieces = []
    worker = threading.Thread(
        target=lambda: pieces.extend(map(receiver.process, np.split(snapshots, 30)))
    )
    worker.start()
    while worker.is_alive():
        receiver.set(**live)
        assert np.isfinite(receiver.weights()).all()
        worker.join(1e-4)
    np.testing.assert_array_equal(np.concatenate(pieces), expected)
