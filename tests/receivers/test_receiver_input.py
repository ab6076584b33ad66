"""What receivers refuse, and what they take."""

import gc
import weakref

import numpy as np
import pytest
from gnuradio import glrds
from receiver_cases import complex_noise, every_receiver, mse_db, quiet, receiver_for, small_draw

pytestmark = quiet


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"forgett": 0.9}, "did you mean 'forget'"),
        ({"forget": 1.5}, "forget must be a number from 0.5 to 1 or 'auto', not '1.5'"),
        ({"forget": float("nan")}, "forget must be a number"),
        ({"forget": "0,99"}, "forget must be a number"),
        ({"forget": None}, "forget must be a number"),
        ({"rank": 2}, "rank must be from 3"),
        ({"rank": 35}, "to 34 with the code basis"),
        ({"rank": 3.5}, "whole number"),
        ({"rank": 35, "basis": "window"}, "rank must be at most 34"),
        ({"rank": "auto", "basis": "window"}, "needs basis=code"),
        ({"basis": "codes"}, "'code' or 'window'"),
        ({"span": 7}, "span must be at most 6"),
        ({"span": [2, 3]}, "one for each of the 3 columns"),
        ({"span": 4, "branches": 4}, "branches must be at most 3"),
        ({"taps": 3}, "needs basis=window"),
        ({"span": 3, "basis": "window"}, "needs basis=code"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(glrds.InputError, match=words):
        receiver_for(small_draw(), "glrds", **settings)


def test_settings_may_be_text_in_any_case():
    receiver = receiver_for(
        small_draw(), "GLRDS", forget=" 0.99", span="[2, 3,4]", keep_state="True", basis="CODE"
    )
    assert {key: receiver.settings[key] for key in ("forget", "span", "keep_state", "basis")} == {
        "forget": 0.99,
        "span": (2, 3, 4),
        "keep_state": True,
        "basis": "code",
    }


def test_a_live_change_acts_and_a_refused_one_changes_nothing():
    draw = small_draw()
    receiver = receiver_for(draw, "glrds")
    with pytest.raises(glrds.InputError, match="span cannot change while"):
        receiver.set(forget=0.9, span=2)
    np.testing.assert_array_equal(
        receiver.process(draw.snapshots), receiver_for(draw, "glrds").process(draw.snapshots)
    )
    receiver.set(forget=0.9)
    np.testing.assert_array_equal(
        receiver.process(draw.snapshots),
        receiver_for(draw, "glrds", forget=0.9).process(draw.snapshots),
    )


def test_any_layout_of_the_same_numbers_gives_the_same_result():
    draw = small_draw()
    rows = draw.snapshots
    unaligned = np.frombuffer(b"\0" + rows.tobytes(), np.complex64, offset=1).reshape(rows.shape)
    layouts = [
        np.asfortranarray(rows),
        rows.astype(">c16"),
        rows[::-1].copy()[::-1],
        rows.tolist(),
        unaligned,
    ]
    expected = receiver_for(draw, "rls").process(rows)
    for layout in layouts:
        np.testing.assert_array_equal(receiver_for(draw, "rls").process(layout), expected)


@pytest.mark.parametrize(
    ("snapshots", "soft", "words"),
    [
        (
            np.zeros((5, 33)),
            np.zeros((5, 3), np.complex64),
            r"shape \(symbols, 34\), not \(5, 33\)",
        ),
        (np.zeros(34), np.zeros((1, 3), np.complex64), "shape"),
        (np.full((5, 34), "a"), np.zeros((5, 3), np.complex64), "must be numbers"),
        (np.zeros((5, 34)), np.zeros((4, 3), np.complex64), "with 5 rows"),
        (np.zeros((5, 34)), np.zeros((5, 3), np.complex128), "array of complex64"),
        (np.zeros((5, 34)), np.zeros((10, 3), np.complex64)[::2], "contiguous"),
        (np.zeros((5, 34)), np.zeros((5, 6), np.complex64)[:, ::2], "adjacent"),
        (np.zeros((5, 34)), np.frombuffer(bytes(120), np.complex64).reshape(5, 3), "writeable"),
        (np.zeros((5, 34)), None, "place for the soft outputs"),
    ],
)
def test_the_kernel_checks_shapes_types_and_strides(snapshots, soft, words):
    with pytest.raises(glrds.InputError, match=words):
        receiver_for(small_draw(), "rls").process_into(snapshots, soft)


@pytest.mark.parametrize("offsets", [[0.1], [0, np.nan, 0], ["a", "b", "c"], [1j, 0, 0]])
def test_bad_offsets_are_refused(offsets):
    with pytest.raises(glrds.InputError, match="one finite number for each of the 3 users"):
        receiver_for(small_draw(), "rls").start_packet(offsets)


@every_receiver
def test_a_huge_link_is_refused_before_it_is_allocated(name):
    link = glrds.Link("qpsk", complex_noise(0, 512, 8192), 1024)
    with pytest.raises(glrds.InputError, match="the limit is 4 GiB"):
        glrds.make_receiver(name, link, 64)


class Lms(glrds.CustomReceiver):
    defaults = {"step": 0.2}

    def reset(self):
        self.w = np.zeros((self.link.snapshot_size(self.antennas), self.link.users), complex)

    def filter(self, snapshot):
        return snapshot @ self.w.conj()

    def learn(self, snapshot, reference):
        error = reference - self.filter(snapshot)
        self.w += (
            self.settings["step"] * np.outer(snapshot, error.conj()) / np.vdot(snapshot, snapshot)
        )


def test_a_custom_receiver_runs_on_the_loop_and_is_collected():
    draw = small_draw(jammer="none")
    receiver = receiver_for(draw, Lms, step="0.3")
    assert receiver.settings["step"] == 0.3
    assert mse_db(receiver.process(draw.snapshots)[200:], draw.sent[200:]) < -8
    np.testing.assert_allclose(receiver.weights().reshape(34, 3), receiver.w)
    alive = weakref.ref(receiver)
    del receiver
    gc.collect()
    assert alive() is None


def test_a_custom_receivers_faults_reach_the_caller():
    class Short(glrds.CustomReceiver):
        def filter(self, snapshot):
            return snapshot[:2]

    class Failing(Lms):
        def learn(self, snapshot, reference):
            raise KeyError(len(snapshot) + len(reference))

    draw = small_draw()
    with pytest.raises(glrds.InputError, match="one number for each of the 3 users"):
        receiver_for(draw, Short).process(draw.snapshots)
    with pytest.raises(KeyError, match="37"):
        receiver_for(draw, Failing).process(draw.snapshots)


def test_the_command_lists_receivers_and_parameters(glrds_command):
    assert "GLRDS-RALS" in glrds_command("receivers", status=0).stdout
    assert "basis = code    (code, window)" in glrds_command("receivers", "glrds", status=0).stdout
    assert "did you mean 'glrds'" in glrds_command("receivers", "glrsd", status=2).stderr
