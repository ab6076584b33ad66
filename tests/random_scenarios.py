"""Random scenarios with every impairment that the simulator has, and the bound that fits each."""

import warnings

import numpy as np
from gnuradio import glrds

SCORED = range(300, 400)
CARRIER_GAIN = 0.03


def random_scenario(seed):
    """All of it is training, so that the filter is judged and not the luck of its decisions."""
    rng = np.random.default_rng([7, seed])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    antennas = int(rng.integers(1, 4))
    front_end = glrds.FrontEnd(
        gain_db=rng.uniform(0, 6), phase_deg=180, image_db=rng.uniform(-50, -25), dc_db=-20,
        bits=pick(4, 6, 8, 12), headroom_db=rng.uniform(9, 14),
    )  # fmt: skip
    return glrds.Scenario(
        users=int(rng.integers(1, 2 + 3 * antennas)),
        antennas=antennas,
        modulation=pick("qpsk", "qpsk", "bpsk"),
        packet_symbols=SCORED.stop,
        training_symbols=SCORED.stop,
        snr_db=rng.uniform(0, 40),
        power_range_db=pick(0, rng.uniform(0, 30)),
        delay_spread=pick(None, rng.uniform(0.5, 5)),
        doppler=pick(0, 1e-6),
        linewidth=pick(0, 0, 1e-6),
        jammer=pick("none", "tone", "noise"),
        jammer_db=rng.uniform(0, 40),
        front_end=pick("ideal", "ideal", front_end),
        **pick({}, {"one_transmitter": True}, {"cluster_deg": rng.uniform(0, 10)}),
    )


def reachable_mse(scenario, seed, draw):
    """(K,) the linear bound, with what it leaves out put in.

    The front end's distortion counts as more noise. Phase noise leaves the error of a first-order
    loop: the variance of its step, over twice the loop's gain.
    """
    if scenario.front_end != "ideal":
        gains = {"gain_db": scenario.front_end.gain_db, "phase_deg": 180}
        linear = glrds.simulate(scenario.replace(front_end=gains), seed)
        distortion = np.var(draw.chips - linear.chips, axis=0).mean()
        noise_rise_db = 10 * np.log10(1 + distortion / linear.truth.noise_power)
        draw = glrds.simulate(
            scenario.replace(front_end=gains, snr_db=scenario.snr_db - noise_rise_db), seed
        )
    phase_error = 2 * np.pi * scenario.linewidth / (2 * CARRIER_GAIN)
    return glrds.mmse_bound(draw, SCORED[::33]).mean(axis=0) + phase_error


def excess_db(seed, names):
    """For each receiver at its defaults: the users' mean MSE, in dB above that bound."""
    scenario = random_scenario(seed)
    draw = glrds.simulate(scenario, seed)
    bound, excess = reachable_mse(scenario, seed, draw).mean(), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", glrds.GlrdsWarning)
        for name in names:
            soft = glrds.make_receiver(name, draw.link, scenario.antennas).process(draw.snapshots)
            excess[name] = 10 * np.log10(
                np.mean(abs(soft - draw.sent)[SCORED.start :] ** 2) / bound
            )
    return excess
