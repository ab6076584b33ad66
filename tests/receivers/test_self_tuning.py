"""`loading=auto`, `forget=auto`, GLRDS's own choice of columns, and `coarse_training`."""

from functools import cache

import numpy as np
import pytest
from gnuradio import glrds
from receiver_cases import mse_db, quiet, receiver_for

pytestmark = quiet
SMALL = {"users": 4, "antennas": 2}


@cache
def draws_of(symbols, count=8, **changes):
    scenario = glrds.Scenario(**changes)
    return [glrds.simulate(scenario, seed, symbols=symbols) for seed in range(50, 50 + count)]


def score_db(draws, name, first=200, last=None, **settings):
    soft = np.array([receiver_for(d, name, **settings).process(d.snapshots) for d in draws])
    return mse_db(soft[:, first:last], np.array([d.sent[first:last] for d in draws]))


@pytest.mark.parametrize("changes", [{"snr_db": 0}, {"snr_db": 30}, {"power_range_db": 30}])
@pytest.mark.parametrize("name", ["glrds", "rls", "mswf", "avf", "eig", "jio", "jidf"])
def test_auto_loading_is_near_the_best_fixed_one(name, changes):
    draws = draws_of(400, **SMALL, **changes)
    fixed = [score_db(draws, name, loading=loading) for loading in (0.002, 0.02, 0.2, 2)]
    assert score_db(draws, name) < min(fixed) + 0.5 < max(fixed) + 0.4


@pytest.mark.parametrize("doppler", [1e-5, 1e-3])
@pytest.mark.parametrize("name", ["glrds", "rls", "mswf", "parametric"])
def test_auto_forget_is_near_the_best_fixed_one(name, doppler):
    draws = draws_of(1200, doppler=doppler, pilot_every=10)
    fixed = [score_db(draws, name, forget=forget) for forget in (0.97, 0.98, 0.99, 0.9995)]
    assert score_db(draws, name) < min(fixed) + 1 < max(fixed) + 0.8


@pytest.mark.parametrize("changes", [{}, {"users": 16}, {"snr_db": 30}])
def test_glrds_adds_columns_until_it_is_near_rls(changes):
    draws = draws_of(500, 32, **changes)
    assert score_db(draws, "glrds") < score_db(draws, "rls") + 0.4


@pytest.mark.parametrize("name", ["glrds", "rls", "parametric"])
def test_coarse_training_changes_the_training_and_hardly_the_data(name):
    draws = draws_of(600, 64)
    assert score_db(draws, name, coarse_training=True) < score_db(draws, name) + 0.1
    early = [score_db(draws, name, 4, 24, coarse_training=coarse) for coarse in (True, False)]
    assert early[0] > early[1] + 0.1


@pytest.mark.parametrize("changes", [{"max_offset": 0.01}, {"antennas": 5}, {"snr_db": 3}], ids=str)
def test_glrds_converges_in_the_few_solves_of_coarse_training(changes):
    draws = draws_of(300, 24, **changes)
    coarse, usual = (score_db(draws, "glrds", rank=8, coarse_training=c) for c in (True, False))
    assert coarse < usual + 0.1


def test_coarse_training_solves_more_often_at_a_high_snr():
    draws = draws_of(300, 24, **SMALL, snr_db=35)
    coarse, usual = (score_db(draws, "glrds", coarse_training=c) for c in (True, False))
    assert coarse < usual + 0.1
