"""GLRDS on the users' codes: what the `glrds` kernel computes, without its short cuts.

It keeps the cost (11) and the alternation (12) to (14) of arXiv:1304.1932, with three changes:

- Column d of S is a few taps on user (d mod K)'s code, at `span` adjacent delays and every antenna.
- A branch is a window of delays, and each column picks its own by the cost over past symbols.
- The sums R and p hold no W. So each pass weighs all past symbols with the newest W, as (12) asks,
  where the recursions (16) to (19) leave each symbol weighed with the W of its day.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]

_RIDGE = 1e-9  # On S^H R S, whose diagonal is 1. It allows for columns that are alike.


def code_bases(code: NDArray[Any], J: int, L: int, span: int) -> list[Complex]:
    """C_b, (M, span J), for each branch b: the code at delays b to b + span - 1, per antenna."""
    delayed = np.transpose([np.pad(code, (delay, L - 1 - delay)) for delay in range(L)])
    return [np.kron(delayed[:, b : b + span], np.eye(J) + 0j) for b in range(L - span + 1)]


class CodeBasisRecursion:
    """For each symbol call `filter(r)`, then `learn(r, x)`. r has M = J (N + L - 1) entries.

    `codes` is (K, N), D is the rank (by default K) and T the passes. The cost is

        sum over l of forget^(i-l) |x[l] - W^H S^H r[l]|^2  +  delta |S W|^2

    where `delta`, the diagonal loading, is in the units of |r|^2 and may change between symbols.
    For the first `warm_up` symbols W stays I, and each column is fitted to its own user alone. A
    joint fit to so few symbols would mix the users.

    With `despread`, r is first correlated with every code at every delay, and the loading falls on
    those K L J taps. The kernel does so when that is less work: where M >= 0.75 K L J.
    """

    def __init__(
        self,
        codes: NDArray[Any],
        J: int,
        L: int,
        *,
        D: int | None = None,
        span: int = 7,
        T: int = 2,
        forget: float = 0.993,
        delta: float = 1,
        warm_up: int = 18,
        despread: bool = False,
    ) -> None:
        K, N = codes.shape
        M, D = J * (N + L - 1), D or K
        self.T, self.forget, self.delta = T, forget, delta
        self.warm_up_left = warm_up
        self.bases = [code_bases(codes[d % K], J, L, min(span, L)) for d in range(D)]
        self.front = np.eye(M, dtype=complex)  # What r passes through first.
        if despread:
            self.front = np.hstack([code_bases(code, J, L, L)[0] for code in codes]).conj().T
            M, picks = K * L * J, np.eye(K * L * J, dtype=complex)
            for d, bases in enumerate(self.bases):
                firsts = (d % K * L + np.arange(len(bases))) * J
                bases[:] = [picks[:, first : first + bases[0].shape[1]] for first in firsts]
        self.branches = [0] * D
        self.S, self.W = np.zeros((M, D), complex), np.eye(D, K, dtype=complex)
        self.R, self.p = np.zeros((M, M), complex), np.zeros((M, K), complex)

    def filter(self, r: Complex) -> Complex:
        """The estimate of x, (3)."""
        return self.W.conj().T @ (self.S.conj().T @ (self.front @ r))

    def learn(self, r: Complex, x: Complex) -> None:
        r = self.front @ r
        self.R = self.forget * self.R + np.outer(r, r.conj())
        self.p = self.forget * self.p + np.outer(r, x.conj())
        R = self.R + self.delta * np.eye(len(r))
        if self.warm_up_left > 0:
            self.warm_up_left -= 1
            for k in range(len(x)):
                self._fit_column(R, k, may_switch=True)
            return
        for t in range(self.T):
            for d in range(len(self.bases)):
                self._fit_column(R, d, may_switch=t == 0)
            self._fit_small_filter(R)

    def _fit_column(self, R: Complex, d: int, may_switch: bool) -> None:
        """s_d = (C^H R C)^-1 C^H target, which is (12), on the basis C of the least cost."""
        S, W, K = self.S, self.W, self.W.shape[1]
        if not W[d].any():  # A spare column starts as a correction to another user's filter.
            W[d, (d + d // K) % K] = 1
        G_d = W @ W[d].conj()  # Column d of W W^H.
        S[:, d] = 0
        target = (self.p @ W[d].conj() - R @ (S @ G_d)) / G_d[d].real
        best_fall = -np.inf
        for b in range(len(self.bases[d])) if may_switch else [self.branches[d]]:
            C = self.bases[d][b]
            column = C @ np.linalg.solve(C.conj().T @ R @ C, C.conj().T @ target)
            fall = np.vdot(target, column).real  # The cost falls by G_dd times this.
            if fall > best_fall:
                best_fall, self.branches[d], S[:, d] = fall, b, column

    def _fit_small_filter(self, R: Complex) -> None:
        """W = (S^H R S)^-1 S^H p, which is (14). Only S W matters, so columns get unit power."""
        powers = np.sum(self.S.conj() * (R @ self.S), axis=0).real
        S = self.S = self.S / np.sqrt(np.where(powers > 0, powers, 1))
        reduced = S.conj().T @ R @ S + _RIDGE * np.eye(len(powers))
        self.W = np.linalg.solve(reduced, S.conj().T @ self.p)
