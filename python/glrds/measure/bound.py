"""The linear MMSE bound. It knows the true channel, so it is analysis and never a receiver."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..limits import check_memory

if TYPE_CHECKING:
    from ..channel import Draw
    from ..channel.truth import Truth

_BATCH_BYTES = 1 << 22


def _shifted_signatures(truth: "Truth", symbol: int, shifts: NDArray[Any]) -> NDArray[Any]:
    """(shifts, K, P, M): what the symbol `shift` places later leaves in this symbol's snapshot."""
    size, step = truth.signatures.shape[-1], truth.link.chips * truth.scenario.antennas
    margin, shifted = shifts.max() * step, []
    for shift in shifts:
        padded = np.pad(truth.signatures_at(symbol + shift), [(0, 0), (0, 0), (margin, margin)])
        shifted.append(padded[..., margin - shift * step :][..., :size])
    return np.array(shifted, np.complex128)


def _whitened(truth: "Truth", rows: NDArray[Any], symbol: int) -> NDArray[Any]:
    """Rows of length M, mapped so that noise plus jammers become white with unit power."""
    if not truth.jammers:
        return np.asarray(rows / np.sqrt(truth.noise_power))
    from scipy.linalg import solve_triangular

    size = rows.shape[-1]
    window = size // truth.scenario.antennas
    covariance = np.sum([jammer.covariance(symbol, window) for jammer in truth.jammers], axis=0)
    # Noise far below the jammer's rounding error would leave the matrix indefinite.
    floor = max(truth.noise_power, 1e-14 * np.trace(covariance).real)
    root = np.linalg.cholesky(covariance + floor * np.eye(size))
    white = solve_triangular(root, rows.reshape(-1, size).T, lower=True, check_finite=False)
    return np.asarray(white.T.reshape(rows.shape))


def _columns(gains: NDArray[Any], signatures: NDArray[Any]) -> NDArray[Any]:
    """(n, shifts K, M) from gains (n, shifts, K, P) and signatures (shifts, K, P, M)."""
    columns = (gains.transpose(1, 2, 0, 3) @ signatures).transpose(2, 0, 1, 3)
    return np.asarray(columns.reshape(len(gains), -1, signatures.shape[-1]))


def mmse_bound(draw: "Draw", symbols: ArrayLike | None = None) -> NDArray[np.float64]:
    """The least MSE that a linear filter of one snapshot can have at these symbol indices.

        MSE = diag (I + H^H R^-1 H)^-1

    The columns of H are the true signatures of every symbol that reaches the snapshot, and R is the
    true covariance of noise and jammers. For a sweep or a recording, R is the mean over a period.

    Returns (len(symbols), K), linear, with NaN where a user is off. The default is all of the draw.
    """
    truth, link = draw.truth, draw.link
    index = np.arange(len(draw.sent)) if symbols is None else np.ravel(symbols)
    if index.size and (index.dtype.kind not in "iu" or index.min() < 0):
        raise InputError("symbols must be whole-number indices from 0")
    index = index.astype(np.int64)
    reach = -(-(link.channel_chips - 1) // link.chips)
    shifts = np.r_[0 : reach + 1, -reach:0]
    users, paths, size = truth.signatures.shape
    count = len(shifts) * users
    square = size**2 if truth.jammers else 0
    check_memory("the bound", 64 * (square + count * max(paths * size, count)))

    stationary = all(jammer.stationary for jammer in truth.jammers)
    is_long = link.code_symbols > 1
    bound = np.empty((len(index), users))
    batch = 1 if is_long else max(1, _BATCH_BYTES // (16 * count * max(size, count)))
    for first in range(0, len(index), batch):
        part = index[first : first + batch]
        if is_long or not first:
            signatures = _shifted_signatures(truth, part[0], shifts)
            signatures = _whitened(truth, signatures, 0) if stationary else signatures
        gains = truth.gains((part[:, None] + shifts).ravel()).astype(np.complex128)
        gains[(part[:, None] + shifts).ravel() < 0] = 0
        columns = _columns(gains.reshape(len(part), len(shifts), users, paths), signatures)
        if not stationary:
            columns = np.stack([_whitened(truth, columns[i], at) for i, at in enumerate(part)])
        inverse = np.linalg.inv(columns.conj() @ columns.transpose(0, 2, 1) + np.eye(count))
        bound[first : first + batch] = np.diagonal(inverse, axis1=1, axis2=2).real[:, :users]
    return np.where(truth.active(index), bound, np.nan)
