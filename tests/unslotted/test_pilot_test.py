"""The pilots tell a packet that is there from a peak of noise or data."""

import numpy as np
import pytest
from gnuradio.glrds import Traffic, simulate_traffic
from gnuradio.glrds.sync.cancelling.frames import FrameGrid
from gnuradio.glrds.sync.cancelling.residual import Residual
from gnuradio.glrds.sync.front_end.matched_filter import MatchedFilter
from gnuradio.glrds.sync.unslotted.pilots import PilotTest
from gnuradio.glrds.sync.unslotted.search import Candidate, Search
from gnuradio.glrds.sync.unslotted.symbols import SymbolModel

LEAD_FRAMES = 4


def passing(draw, candidates):
    link, antennas = draw.link, draw.samples.shape[1]
    per_chip = draw.rate / link.chip_rate
    source = MatchedFilter(antennas, per_chip, link.pulse, link.rolloff)
    source.append(draw.samples)
    grid = FrameGrid(link, per_chip)
    frames = int(source.end / grid.hop) + LEAD_FRAMES
    residual = Residual(grid, antennas, -LEAD_FRAMES, 2 * frames)
    residual.read(source, frames)
    residual.refit_weights()
    test = PilotTest(SymbolModel(link, True), Search(link, antennas, 0.01))
    return test.passed(residual, candidates, 0)


def true_candidates(draw):
    symbol_rate = draw.link.chip_rate / draw.link.chips
    return [
        Candidate(0, each.user, round(each.sample / 2), each.offset_hz / symbol_rate + 0.004)
        for each in draw.packets
    ]


def false_candidates(draw):
    starts = np.random.default_rng(0).integers(0, len(draw.samples) // 4, 300)
    return [Candidate(0, n % draw.link.users, int(start), 0) for n, start in enumerate(starts)]


@pytest.mark.parametrize(
    "changes", [{}, {"code_symbols": 600}, {"max_offset_hz": 20e3}, {"modulation": "bpsk"}], ids=str
)
def test_packets_pass_and_most_other_places_do_not(changes):
    draw = simulate_traffic(Traffic(users=4, power_range_db=0, **changes), 1)
    assert passing(draw, true_candidates(draw)) == true_candidates(draw)
    assert len(passing(draw, false_candidates(draw))) < 0.1 * len(false_candidates(draw))


def test_without_pilots_every_candidate_passes():
    draw = simulate_traffic(Traffic(users=4, pilot_every=0), 1)
    assert passing(draw, false_candidates(draw)) == false_candidates(draw)
