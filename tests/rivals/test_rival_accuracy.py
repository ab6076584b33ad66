"""What the rivals reach at their defaults, and with rank=auto, on seeds that tuning did not use."""

import functools

import numpy as np
import pytest
from gnuradio import glrds
from rival_cases import decibels, soft_errors

pytestmark = pytest.mark.filterwarnings("ignore:user .* was not heard")

FIXED_RANKS = {
    "mswf": (2, 3, 4, 6, 8, 12, 20),
    "avf": (1, 8, 64, 512, 2048),
    "eig": (4, 8, 16, 25, 36, 50),
}


@functools.cache
def draws_of(count, symbols, **changes):
    scenario = glrds.Scenario(**changes)
    return [glrds.simulate(scenario, seed, symbols=symbols) for seed in range(count)]


def excess_db(errors, draws, first, end):
    bound = [glrds.mmse_bound(draw, np.arange(first, end, 25)) for draw in draws]
    return decibels(errors[:, first:end]) - decibels(bound)


@pytest.mark.parametrize("modulation", ["qpsk", "bpsk"])
@pytest.mark.parametrize(
    ("name", "most_db"), [("mswf", 1.7), ("avf", 2.5), ("eig", 1.7), ("jio", 1.7), ("jidf", 2.5)]
)
def test_defaults_stay_near_the_bound(name, most_db, modulation):
    draws = draws_of(8, 500, modulation=modulation)
    assert 0 < excess_db(soft_errors(name, draws)[0], draws, 200, 500) < most_db


@pytest.mark.parametrize("name", FIXED_RANKS)
def test_solving_less_often_costs_under_a_tenth_of_a_decibel(name):
    draws = draws_of(4, 500)
    default, always = (soft_errors(name, draws, **s)[0][:, 200:] for s in ({}, {"solve_every": 1}))
    assert decibels(default) < decibels(always) + 0.1


@pytest.mark.parametrize("users", [1, 8, 16])
@pytest.mark.parametrize("name", FIXED_RANKS)
def test_auto_is_near_the_best_fixed_rank(name, users):
    draws = draws_of(4, 500, users=users)
    auto, *fixed = (
        decibels(soft_errors(name, draws, rank=rank)[0][:, 200:])
        for rank in ("auto", *FIXED_RANKS[name])
    )
    assert auto < min(fixed) + 0.5


@pytest.mark.parametrize("change", ["join_at", "leave_at"])
@pytest.mark.parametrize("name", FIXED_RANKS)
def test_auto_follows_users_who_join_or_leave(name, change):
    stays = 0 if change == "join_at" else None
    times = {change: (stays,) * 2 + (600,) * 10}
    draws = draws_of(3, 2400, users=12, packet_symbols=2400, pilot_every=4, **times)
    # A light loading leaves it to the rank to keep the noise out.
    held = {"loading": 0.03, "forget": 0.995}
    errors, ranks = (each[..., :2] for each in soft_errors(name, draws, rank="auto", **held))
    fixed = [soft_errors(name, draws, rank=rank, **held)[0][..., :2] for rank in FIXED_RANKS[name]]
    before, between, after = slice(300, 600), slice(600, 1800), slice(1800, 2400)
    for window in (before, between, after):
        assert decibels(errors[:, window]) < min(decibels(one[:, window]) for one in fixed) + 0.5
    few, many = (before, after) if change == "join_at" else (after, before)
    assert np.median(ranks[:, many]) > 1.5 * np.median(ranks[:, few])


@pytest.mark.parametrize("name", ["mswf", "eig"])
def test_auto_climbs_past_a_wide_jammer(name):
    draws = draws_of(3, 500, jammer="noise", jammer_db=40)
    auto, full = (soft_errors(each, draws)[0][:, 200:] for each in (name, "rls"))
    assert decibels(auto) < decibels(full) + 0.5
