"""The kernel against dense NumPy solutions, on complex codes and channels."""

import numpy as np
import pytest
from gnuradio.glrds.channel import Scenario, simulate
from gnuradio.glrds.link import Link
from parametric.parametric_trials import receiver_for


def complex_draw(symbols, chips=8, channel_chips=5, **changes):
    rng = np.random.default_rng(1)
    codes = rng.normal(size=(3, chips)) + 1j * rng.normal(size=(3, chips))
    training = np.exp(1j * np.pi * (rng.integers(4, size=(symbols, 3)) / 2 + 0.25))
    link = Link("qpsk", codes, channel_chips, training=training)
    scenario = Scenario(antennas=2, doppler=0, **changes)
    return simulate(scenario, 3, symbols=symbols, link=link)


def whitening_matrix(model, chips):
    """From P + chips chips to as many white ones, antenna fastest."""
    order = len(model["ar"])
    root = np.linalg.inv(np.linalg.cholesky(model["innovation"]))
    taps = [root] + [-root @ ar for ar in model["ar"]]
    predicted = sum(
        np.kron(np.eye(chips, chips + order, order - m), tap) for m, tap in enumerate(taps)
    )
    newest_first = np.kron(np.eye(order, chips + order)[::-1], np.eye(len(root)))
    history = np.linalg.inv(np.linalg.cholesky(model["history"])) @ newest_first
    return np.vstack([history, predicted])


def signature_matrix(codes, channel, start, chips):
    """(chips J, K): every user's symbol that begins at chip `start`."""
    waves = np.zeros((chips, channel.shape[2], len(codes)), complex)
    for user, delay, chip in np.ndindex(*channel.shape[:2], codes.shape[1]):
        if 0 <= start + delay + chip < chips:
            waves[start + delay + chip, :, user] += codes[user, chip] * channel[user, delay]
    return waves.reshape(-1, len(codes))


@pytest.mark.parametrize("chips, channel_chips, order", [(8, 5, 3), (4, 11, 6), (8, 3, 0)])
def test_the_filter_is_the_full_size_wiener_filter_of_its_model(chips, channel_chips, order):
    draw = complex_draw(300, chips, channel_chips)
    receiver = receiver_for(draw, order=order, carrier_gain=0)
    receiver.process(draw.snapshots[:299])
    model, window = receiver.internals(), chips + channel_chips - 1
    whiten = whitening_matrix(model, window)
    white = {
        shift: whiten
        @ signature_matrix(draw.link.codes, model["channel"], order + shift * chips, order + window)
        for shift in range(-6, 7)
    }
    covariance = np.eye(len(whiten)) + sum(h @ h.conj().T for h in white.values())
    expected = whiten.conj().T @ np.linalg.solve(covariance, white[0])

    np.testing.assert_allclose(receiver.weights().reshape(-1, 3), expected, atol=1e-9)
    np.testing.assert_allclose(
        receiver.process(draw.snapshots[299:])[0],
        expected.conj().T @ draw.chips[299 * chips - order :].ravel(),
        atol=1e-5,
    )


def delayed(stream, lags):
    """(chips, columns, lags), with zeros before the start."""
    padded = np.pad(stream, [(max(lags), 0), (0, 0)])
    return np.stack([padded[max(lags) - lag :][: len(stream)] for lag in lags], axis=-1)


@pytest.mark.parametrize("symbols, share", [(48, 0.3), (400, 1)])
def test_the_model_is_the_joint_least_squares_fit(symbols, share):
    # At 48 symbols the batch fit is checked, and at 400 the trackers. Every tap holds a path and
    # the SNR is high, so that the priors count for little.
    order, skip = 2, 2
    jammer = [{"kind": "noise", "bandwidth": 0.6, "paths": 2}]
    draw = complex_draw(symbols, channel_chips=3, snr_db=35, jammer=jammer, jammer_db=-20)
    receiver = receiver_for(draw, order=order, forget=1, carrier_gain=0, solve_every=1)
    receiver.process(draw.snapshots)
    model = receiver.internals()

    sent_chips = (draw.sent[:, None, :] * draw.link.codes.T).reshape(-1, 3)
    regressors = delayed(sent_chips, range(3)).reshape(len(sent_chips), -1)
    received = draw.chips[: len(sent_chips)]
    taps = np.zeros((9, 2), complex)
    for _ in range(8):
        residual = received - regressors @ taps
        past = delayed(residual, [1, 2]).transpose(0, 2, 1).reshape(-1, 4)[skip:]
        predictor = np.linalg.lstsq(past, residual[skip:], rcond=None)[0]
        error = residual[skip:] - past @ predictor
        ar = predictor.reshape(order, 2, 2).transpose(0, 2, 1)
        innovation = error.T @ error.conj() / len(error)
        root = np.linalg.inv(np.linalg.cholesky(innovation))
        stages = np.array([root, *(-root @ ar)])
        design = np.einsum("mji,ntm->njti", stages, delayed(regressors, range(3))[skip:])
        target = np.einsum("mji,nim->nj", stages, delayed(received, range(3))[skip:])
        taps = np.linalg.lstsq(design.reshape(-1, 18), target.ravel(), rcond=None)[0].reshape(9, 2)

    def distance(found, expected):
        return np.linalg.norm(found - expected) / np.linalg.norm(expected)

    def misfit(channel):
        return np.linalg.norm(design.reshape(-1, 18) @ (channel.ravel() - taps.ravel()))

    # The yardstick is the exact solution's own error. The trackers take one gradient step a
    # block, so they only approach that solution.
    assert misfit(model["channel"]) < share * misfit(draw.truth.taps(0))
    assert distance(model["ar"], ar) < 0.02
    assert distance(model["innovation"], innovation) < 0.06
    assert distance(model["interference"], residual.T @ residual.conj() / len(residual)) < 0.03
