"""Packets that follow each other closely, where the search leaps from one start to the next."""

import numpy as np
import pytest
from found_packets import Capture, gather
from gnuradio import glrds
from gnuradio.glrds.sync.slotted.candidates import Search


@pytest.fixture(scope="module")
def capture():
    return Capture(packets=6, packet_symbols=1500, gap=20)


def test_most_chips_go_unsearched(capture, monkeypatch):
    counts, candidates = [], Search.candidates

    def counting(self, first, count):
        counts.append(count)
        return candidates(self, first, count)

    monkeypatch.setattr(Search, "candidates", counting)
    packets = capture.find()
    assert [packet.end.complete for packet in packets] == [True] * 6
    assert abs(capture.early_chips(packets)).max() < 10
    # The first and the last packet are searched whole.
    assert sum(counts) < 0.6 * len(capture.samples) / capture.per_chip


@pytest.mark.parametrize("lost_symbols", [3.3, 16, 40, 256, 1024, 1480, 1520])
def test_the_packet_after_a_loss_is_found(capture, lost_symbols):
    at, count = int(capture.starts[2] + 9000), int(32 * lost_symbols)
    packets = capture.find(np.delete(capture.samples, np.s_[at : at + count], axis=0))
    kept = capture.starts[(capture.starts < at) | (capture.starts > at + count)]
    expected = kept - count * (kept > at)
    assert [packet.start.sample for packet in packets] == pytest.approx(expected, abs=20)
    if lost_symbols < 1480:
        assert [number for number, p in enumerate(packets) if not p.end.complete] == [2]


def test_a_late_packet_is_found(capture):
    at = int(capture.starts[3]) - 100
    silence = Capture(packets=0, gap=400).samples
    packets = capture.find(np.insert(capture.samples, at, silence, axis=0))
    expected = capture.starts + len(silence) * (capture.starts > at)
    assert [packet.start.sample for packet in packets] == pytest.approx(expected, abs=20)


def test_chunking_changes_nothing(capture):
    finder = glrds.PacketFinder(capture.link, 3, capture.rate)
    events = [e for piece in np.array_split(capture.samples, 777) for e in finder.feed(piece)]
    for ours, whole in zip(gather(events + finder.flush()), capture.find(), strict=True):
        assert ours.start.sample == whole.start.sample and ours.end == whole.end
        assert np.array_equal(ours.chips, whole.chips)


@pytest.mark.parametrize(("symbols", "gap"), [(24, 0), (40, 3), (100, 60), (400, 20)])
def test_short_packets_are_all_found(symbols, gap):
    capture = Capture(packets=4000 // symbols, packet_symbols=symbols, training_symbols=24, gap=gap)
    starts = [packet.start.sample for packet in capture.find()]
    assert starts == pytest.approx(capture.starts, abs=20)
