"""Tell streams that do not line up from a receiver that merely fails.

Leaving out a failing receiver's errors would flatter it, so each test needs positive evidence: a
high error rate alone never counts.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..link import Link
from ..link.modulation import decide

_WINDOW = 64  # Symbols; unrelated streams correlate by about 1/8 over it.
_NEAR_LAG = 64  # Symbols. Beyond it there are thousands of lags, so a match must be stronger.
_NEAR_SIGMAS, _FAR_SIGMAS = 5, 6.5  # Standard deviations of the correlation of unrelated streams.
_TRAINING_TAIL = 16
_UNRELATED, _RELATED = 0.3, 0.6
_GOOD_MSE = 0.25


def _likeness(soft: NDArray[Any], sent: NDArray[Any]) -> float:
    """The users' mean normalised correlation, from 0 to 1, whatever each one's phase."""
    norms = np.linalg.norm(soft, axis=0) * np.linalg.norm(sent, axis=0)
    active = norms > 0
    products = abs(np.einsum("nk,nk->k", soft, sent.conj()))
    return float(np.mean(products[active] / norms[active])) if active.any() else 1.0


def _matching_shift(window: NDArray[Any], stream: NDArray[Any]) -> int:
    """How far before its end `stream` matches `window`, or 0 if it does nowhere."""
    stretches = sliding_window_view(stream, len(window), axis=0)[::-1]  # (shifts, K, window)
    powers = sliding_window_view(abs(stream) ** 2, len(window), axis=0)[::-1]
    norms = np.sqrt(powers.sum(axis=2)) * np.linalg.norm(window, axis=0)
    products = abs(np.einsum("skn,nk->sk", stretches, window.conj()))
    active_users = np.maximum((norms > 0).sum(axis=1), 1)
    likeness = (products / np.where(norms > 0, norms, 1)).sum(axis=1) / active_users
    # With few users, chance alone gives a high peak among so many shifts.
    sigmas = np.where(np.arange(len(likeness)) <= _NEAR_LAG, _NEAR_SIGMAS, _FAR_SIGMAS)
    matches = likeness > np.maximum(_RELATED, sigmas / np.sqrt(len(window) * active_users))
    return int(np.argmax(likeness * matches))


def _lag(soft: NDArray[Any], sent: NDArray[Any]) -> int:
    """How far the last soft symbols are behind the sent ones (ahead, if negative), or else 0."""
    if len(soft) <= _WINDOW or _likeness(soft[-_WINDOW:], sent[-_WINDOW:]) > _UNRELATED:
        return 0
    return _matching_shift(soft[-_WINDOW:], sent) or -_matching_shift(sent[-_WINDOW:], soft)


def _is_another_packet(link: Link, soft: NDArray[Any], sent: NDArray[Any]) -> bool:
    """Locked at the end of training and sure of the data, yet unrelated to what was sent."""
    training = len(link.training)
    if training < _TRAINING_TAIL or len(soft) < training + _WINDOW:
        return False
    tail, data = slice(training - _TRAINING_TAIL, training), slice(training, training + _WINDOW)
    payload = link.is_data(np.arange(training, training + _WINDOW)) & sent[data].any(axis=1)
    ours, theirs = soft[data][payload], sent[data][payload]
    return bool(
        2 * len(ours) >= _WINDOW
        and _likeness(ours, theirs) < _UNRELATED
        and np.mean(abs(soft[tail] - sent[tail]) ** 2) < _GOOD_MSE
        and np.mean(abs(ours - decide(ours, link.modulation)) ** 2) < _GOOD_MSE
    )


def misalignment(link: Link, first: int, soft: NDArray[Any], sent: NDArray[Any]) -> str | None:
    """Why `soft` and `sent`, (n, K) from index `first` of one packet, do not line up, or None."""
    index = np.arange(first, first + len(sent))
    fixed = ~link.is_data(index)
    ours, theirs = link.known(index[fixed]), sent[fixed]
    transmitted = abs(theirs) > 0  # A user who has not joined yet sends 0 or NaN.
    if (abs(ours - theirs)[transmitted] > 0.5).sum() > 0.25 * transmitted.sum():
        return "the sent symbols do not hold the link's training where the receiver expects it"
    soft, sent = np.where(np.isfinite(soft), soft, 0), np.where(np.isfinite(sent), sent, 0)
    if lag := _lag(soft, sent):
        return (
            f"the soft symbols are {abs(lag)} {'behind' if lag > 0 else 'ahead of'} the sent ones"
        )
    if first == 0 and _is_another_packet(link, soft, sent):
        return "the sent symbols belong to another packet"
    return None
