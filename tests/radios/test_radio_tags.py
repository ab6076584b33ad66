"""A radio's rx_time, rx_rate and rx_freq tags, read alone and by the Packet Finder."""

import subprocess
import sys
import warnings

import numpy as np
import pmt
import pytest
from flowgraphs import play, stored_messages
from gnuradio import blocks, glrds, gr
from gnuradio.glrds.blocks.radio_tags import LOST, NEW_RATE, RETUNED, RadioTags
from gnuradio.glrds.blocks.stream_processor import Tag
from gnuradio.glrds.transmit.modulator import Modulator

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.glrds.GlrdsWarning")

LINK = glrds.Link(
    "qpsk",
    {"family": "random", "users": 2, "chips": 16},
    10,
    training={"length": 64},
    packet_symbols=400,
    chip_rate=1.2e6,
)
X310_RATE = 200e6 / 83


def value(key, number):
    if key == "rx_time":
        return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(number))
    return pmt.to_pmt(number)


def stretches(tags, rate=1000):
    tags = [Tag(at, key, value(key, x)) for at in tags for key, x in tags[at].items()]
    found = RadioTags(rate).split(np.zeros((100, 1), np.complex64), tags)
    return [(len(each.samples), *each[1:]) for each in found]


START = {"rx_time": 0, "rx_rate": 1000.0, "rx_freq": 915e6}


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (START | {"rx_time": 0.04}, (1000, "", 0)),
        (START | {"rx_time": 0.047}, (1000, LOST, 7)),
        ({"rx_time": 0.01}, (1000, LOST, None)),
        ({"rx_rate": 1000.0, "rx_freq": 915e6}, (1000, LOST, None)),
        ({"rx_rate": 1000.0}, (1000, "", 0)),
        (START | {"rx_time": 0.04, "rx_freq": 868e6}, (1000, RETUNED, None)),
        (START | {"rx_time": 0.04, "rx_rate": 3000}, (3000, NEW_RATE, None)),
        ({"rx_rate": "fast", "rx_freq": float("nan")}, (1000, "", 0)),
    ],
)
def test_each_kind_of_break_is_named(later, expected):
    assert stretches({0: START, 40: later}) == [(40, 0, 1000, "", 0), (60, 40, *expected)]


def test_behind_a_decimator_only_a_change_of_rate_counts():
    found = stretches({0: {"rx_rate": 4000.0}, 40: {"rx_rate": 8000.0}})
    assert [each[2] for each in found] == [1000, 2000]


def air(rate, packets=3):
    rng = np.random.default_rng(0)
    data = rng.choice([-1.0, 1.0], (336 * packets, 4)).view(complex) / 2**0.5
    modulator = Modulator(LINK, samples_per_chip=rate / 1.2e6, gap_symbols=100, combine=True)
    sent = np.concatenate([np.zeros(500), *(piece.samples[:, 0] for piece in modulator.feed(data))])
    return sent + rng.normal(0, 0.03, 2 * len(sent)).view(complex)


def find(samples, tags, **options):
    tags = [
        gr.python_to_tag((at, pmt.intern(key), value(key, x), pmt.PMT_F))
        for at in tags
        for key, x in tags[at].items()
    ]
    top, finder = gr.top_block(), glrds.packet_finder(LINK, 1, 2.4e6, **options)
    store = blocks.message_debug()
    top.connect(play(samples, tags), finder, blocks.null_sink(8))
    top.msg_connect(finder, "packets", store, "store")
    top.run()
    return stored_messages(store)


@pytest.mark.parametrize(
    ("true", "tagged"),
    [(X310_RATE, X310_RATE), (3e6, 3e6), (2.4e6, 2.5e6), (2.4e6, 9.6e6), (2.4e6, 1e6)],
    ids=["rounded", "far off", "resampled", "decimated", "interpolated"],
)
def test_packets_are_whole_at_the_rate_that_the_samples_have(true, tagged):
    packets = find(air(true), {0: {"rx_rate": tagged}})
    assert [packet["complete"] for packet in packets if packet["complete"]] == [True] * 3
    assert true != X310_RATE or len(packets) == 3


def test_a_new_rate_is_followed_and_samples_keep_their_numbers():
    before = air(2.4e6, 1)
    tags = {0: {"rx_rate": 2.4e6}, len(before): {"rx_rate": 3.6e6}}
    first, second = find(np.r_[before, air(3.6e6, 1)], tags)
    assert first["complete"] and second["complete"]
    assert second["sample"] == pytest.approx(len(before) + 500 + 36, abs=30)


def test_retuning_costs_one_packet_and_a_known_carrier_is_kept():
    samples, at = air(2.4e6), 22_000
    samples[at:] *= np.exp(-2j * np.pi * 100e3 / 2.4e6 * np.arange(len(samples) - at))
    packets = find(samples, {0: {"rx_freq": 915e6}, at: {"rx_freq": 915.1e6}}, carrier_hz=915e6)
    assert [packet["reason"] for packet in packets] == ["", RETUNED, ""]


def test_a_repeated_warning_comes_once_and_then_as_a_count():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        find(air(2.4e6), {at: {"rx_time": at / 1e6} for at in (0, 8000, 24_000, 40_000)})
    said = [str(each.message) for each in said]
    assert said[0] == "samples were lost before sample 8000" and "packet 0" in said[1]
    assert said[2:] == ["samples were lost 3 times in all", "a packet was damaged 3 times in all"]


def test_a_script_gets_a_line_for_a_warning_and_for_bad_input():
    script = (
        "from gnuradio import glrds; glrds.one_line_errors(); "
        "from gnuradio.glrds.errors import warn; warn('careful'); glrds.Link.load('absent.toml')"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    warning, error = done.stderr.splitlines()
    assert warning == "glrds: warning: careful" and error.startswith("glrds: error: ")
    assert done.returncode == 1
