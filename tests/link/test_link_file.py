"""The link description and link.toml."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from gnuradio.glrds import GlrdsWarning, InputError, Link

SAMPLE = Path(__file__).parent.parent / "formats" / "link_1.toml"
CODES = [[1, 1, -1], [1, -1, 1]]
TRAINING = np.array([[1, -1], [-1, -1], [1, 1]])


def test_the_first_format_and_its_seeded_sequences_never_change():
    link = Link.load(SAMPLE)
    assert (link.packet_symbols, link.pilot_every, link.rolloff) == (100, 10, 0.25)
    assert np.sign(link.codes).tolist() == [
        [1, -1, -1, -1, 1, 1, -1, 1],
        [-1, -1, 1, -1, -1, 1, 1, 1],
    ]
    assert np.rint(link.training[:, 1] * 2**0.5).tolist() == [1 + 1j, -1 - 1j, 1 - 1j, -1 + 1j]


def test_pilots_cycle_through_the_training_and_packets_wrap():
    link = Link("bpsk", CODES, 2, training=TRAINING, packet_symbols=14, pilot_every=4)
    index = np.arange(15)
    assert list(index[~link.is_data(index)]) == [0, 1, 2, 4, 8, 12, 14]
    np.testing.assert_array_equal(link.known([2, 4, 8, 12, 15]), TRAINING[[2, 1, 2, 0, 1]])
    assert np.isnan(link.known([3, 5])).all()
    assert link.snapshot_size(3) == 12


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_any_scale_gives_unit_codes_and_symbols(scale):
    link = Link("qpsk", scale * np.array(CODES), 1, training=scale * (1 + 1j) * TRAINING)
    np.testing.assert_allclose(link.codes, np.array(CODES) / 3**0.5)
    np.testing.assert_allclose(link.training, (1 + 1j) / 2**0.5 * TRAINING, rtol=1e-6)


@pytest.mark.parametrize(
    "link",
    [
        Link.load(SAMPLE),
        Link("bpsk", {"family": "gps", "prns": np.array([3, 9])}, 5, pulse="rect"),
        Link("qpsk", [[1, 2j, -3e-9 + 1j]], 2, training=[[1 - 1j], [-1 - 1j]]),
        Link("bpsk", [[1, 0, 0.5], [0, 1, 2]], 2, training=TRAINING, pilot_every=5),
    ],
)
def test_save_and_pickle_keep_everything(link, tmp_path):
    link.save(tmp_path / "link.toml")
    assert Link.load(tmp_path / "link.toml") == link == pickle.loads(pickle.dumps(link))
    assert link != link.replace(channel_chips=9)


def test_a_link_is_immutable_and_never_saves_over_its_source(tmp_path):
    (tmp_path / "link.toml").write_text(SAMPLE.read_text())
    link = Link.load(tmp_path / "link.toml").replace(modulation="bpsk")
    assert not link.training.imag.any()
    with pytest.raises(AttributeError, match="replace"):
        link.pilot_every = 3
    with pytest.raises(InputError, match="one of the inputs"):
        link.save(tmp_path / "link.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nfuture = 1", "needs a newer version"),
        ("format = 1", "", "'format' is missing"),
        ("pilot_every", "pilots_every", "did you mean 'pilot_every'"),
        ('"qpsk"', '"qam"', "unknown modulation"),
        ("channel_chips = 4", "channel_chips = 0", "channel_chips must be from 1"),
        ("channel_chips = 4", "channel_chips = 2.5", "whole number"),
        ("= 100", "= 3", "longer than packet_symbols"),
        ("training = { length = 4, seed = 7 }", "", "pilot_every needs training"),
        ("{ length = 4, seed = 7 }", '"gone.npy"', "cannot read .*gone.npy"),
        ("{ length = 4, seed = 7 }", "[[1, 1], [1]]", "equally long rows"),
        ("{ length = 4, seed = 7 }", "[[1, 1, 1], [1, -1, 1]]", "it may be transposed"),
        ("length = 4", "length = 1e12", "GiB"),
        ("0.25", "nan", "rolloff must be finite"),
        ("500.0", "1,500", "1500 or 1.500"),
        ("500.0", "[", "not valid TOML"),
        ("pulse =", "PULSE = 'rect'\npulse =", "given twice"),
    ],
)
def test_a_bad_link_gets_one_line_that_names_the_file_and_the_cause(old, new, message, tmp_path):
    path = tmp_path / "link.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message) as caught:
        Link.load(path)
    assert str(path) in str(caught.value) and "\n" not in str(caught.value)


def test_codes_that_may_be_transposed_say_so(tmp_path):
    path = tmp_path / "codes.txt"
    np.savetxt(path, np.transpose(CODES))
    with pytest.raises(InputError, match="the codes may be transposed"):
        Link("bpsk", path, 1, training=TRAINING[:2])
    with pytest.raises(InputError, match="one of the two may be transposed"):
        Link("bpsk", path, 1, training=TRAINING)
    with pytest.warns(GlrdsWarning, match="3 users of 2 chips; is it transposed"):
        Link("bpsk", path, 1)
    np.savetxt(path, CODES[0])
    with pytest.raises(InputError, match="may be transposed"):
        Link("bpsk", path, 1)


def test_a_pickled_or_cut_array_is_refused(tmp_path):
    path = tmp_path / "codes.npy"
    np.save(path, np.array([{}], object))
    with pytest.raises(InputError, match="not a plain array"):
        Link("bpsk", path, 1)
    np.save(path, np.ones((8, 16)))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="not a plain array"):
        Link("bpsk", path, 1)


TYPED = """format = {0}1{0}
modulation = "qpsk"
codes = {{ family = "gold", users = {0}4{0}, chips = {0}31{0} }}
channel_chips = {0}10{0}
chip_rate = {0}1.2M{0}
max_offset_hz = {0}2.5k{0}
rolloff = {0}0.25{0}
"""


@pytest.mark.parametrize("quote", ["", '"', "'"])
def test_quoted_and_scaled_numbers(tmp_path, quote):
    (tmp_path / "link.toml").write_text(TYPED.format(quote))
    link = Link.load(tmp_path / "link.toml")
    assert (link.chip_rate, link.max_offset_hz, link.rolloff) == (1.2e6, 2500, 0.25)
    assert link.codes.shape == (4, 31) and link.channel_chips == 10


def test_a_missing_format_line_says_what_to_add(tmp_path):
    (tmp_path / "link.toml").write_text(TYPED.format("").partition("\n")[2])
    with pytest.raises(InputError, match="start the file with format = 1"):
        Link.load(tmp_path / "link.toml")


@pytest.mark.parametrize(
    "table",
    [
        "c0,c1,c2,c3,notes\n1,-1,1,1,the roof\n1,1,-1,1,van 2\n-1,1,1,1,\n",
        "1;-1;1;1;Alice\n1;1;-1;1;spare radio\n-1;1;1;1;Bob\n",
        "0.0,1,-1,1,1\n1.0,1,1,-1,1\n2.0,-1,1,1,1\n",
        "a,b,c,d,user\n1,-1,1,1,1\n1,1,-1,1,2\n-1,1,1,1,3\n",
        "1 -1 1 1 first user\n1 1 -1 1\n-1 1 1 1 last\n",
    ],
)
def test_a_column_of_notes_or_row_numbers_is_left_out(tmp_path, table):
    (tmp_path / "codes.csv").write_text(table)
    codes = Link("bpsk", tmp_path / "codes.csv", 1).codes
    assert (2 * codes).tolist() == [[1, -1, 1, 1], [1, 1, -1, 1], [-1, 1, 1, 1]]
