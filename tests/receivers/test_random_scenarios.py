"""Every least-squares receiver stays near the bound on any channel that the simulator can make.

For a longer search: GLRDS_SCENARIOS=4000 scripts/test tests/receivers/test_random_scenarios.py
"""

import os

import numpy as np
import pytest
from gnuradio import glrds
from random_scenarios import excess_db
from receiver_cases import mse_db, quiet, receiver_for

SCENARIOS = int(os.environ.get("GLRDS_SCENARIOS", 40))
# dB above the bound: in the median scenario, and the worst of 4000. docs/results.md says why.
LIMITS_DB = {
    "parametric": (0.5, 5),
    "rls": (1, 8),
    "mswf": (1, 8),
    "eig": (1, 10),
    "jio": (1, 12),
    "glrds": (1, 22),
    "jidf": (1, 8),
    "avf": (1, 24),
}


@pytest.fixture(scope="module")
def excesses():
    return [excess_db(seed, LIMITS_DB) for seed in range(SCENARIOS)]


@pytest.mark.parametrize("name", LIMITS_DB)
def test_distance_from_the_bound(excesses, name):
    own = [each[name] for each in excesses]
    assert np.median(own) < LIMITS_DB[name][0]
    assert max(own) < LIMITS_DB[name][1], f"scenario {np.argmax(own)}"


@pytest.mark.parametrize(("seed", "name"), [(3115, "mswf"), (3660, "mswf"), (2405, "eig")])
def test_a_carrier_loop_that_followed_noise_does_not_lose_its_user(seed, name):
    assert excess_db(seed, [name])[name] < LIMITS_DB[name][1]


@quiet
@pytest.mark.parametrize("jammer", ["none", "tone", "noise"])
@pytest.mark.parametrize("snr_db", [10, 25, 40])
@pytest.mark.parametrize("sharing", [{"one_transmitter": True}, {"cluster_deg": 2}])
@pytest.mark.parametrize(("users", "antennas"), [(8, 3), (4, 1)])
def test_parametric_is_as_good_as_rls_on_a_shared_channel(users, antennas, sharing, snr_db, jammer):
    scenario = glrds.Scenario(users=users, antennas=antennas, snr_db=snr_db, jammer=jammer)
    draws = [glrds.simulate(scenario.replace(**sharing), seed, symbols=500) for seed in range(4)]
    sent = np.array([draw.sent[200:] for draw in draws])
    ours, rls = (
        mse_db(np.array([receiver_for(d, name).process(d.snapshots)[200:] for d in draws]), sent)
        for name in ("parametric", "rls")
    )
    assert ours <= rls
