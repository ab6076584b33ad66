"""GLRDS with the RALS recursions, from section 4 of R. C. de Lamare, arXiv:1304.1932.

Names and (numbers) are the paper's, but d, j and b count from 0. The paper writes the I entries of
r that column d sees in branch b as C_r^T d_{d,b}; here they are u[b, d]. Arrays have b first, and
all branches are updated at once.

SLIP marks what is corrected, because as printed it does not minimise the cost (11). CHOICE marks
what the paper leaves open.
"""

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]


def _outer(a: Complex, b: Complex) -> Complex:
    """a b^H, for each pair of vectors on the last axis."""
    return a[..., :, None] * b[..., None, :].conj()


def _times(A: Complex, v: Complex) -> Complex:
    """A v, for each matrix and vector on the last axes."""
    return np.asarray((A @ v[..., None])[..., 0])


def _energy(e: Complex) -> NDArray[np.float64]:
    return np.asarray((abs(e) ** 2).sum(axis=-1))


def _hermitian(P: Complex) -> Complex:
    """Rounding takes an inverse away from Hermitian, and the error grows by 1 / lambda a symbol."""
    return np.asarray(P + P.swapaxes(-1, -2).conj()) / 2


class RalsRecursion:
    """For each symbol call `filter(r)`, then `learn(r, x)`. r has M entries, and x has K.

    D is the rank, I the taps in a column, B the branches and T the passes. The defaults are those
    of the paper's section 5, which does not state B.
    """

    def __init__(
        self,
        M: int,
        K: int,
        D: int = 4,
        I: int = 3,  # noqa: E741
        B: int = 12,
        T: int = 2,
        forget: float = 0.999,
        initial_inverse: float = 0.01,
        switch_on_present: bool = False,
    ) -> None:
        self.M, self.T, self.forget = M, T, forget
        self.initial_inverse, self.switch_on_present = initial_inverse, switch_on_present
        gamma = np.arange(D) * (M // D) + np.arange(B)[:, None]  # (9)
        self.entries = np.minimum(gamma[..., None] + np.arange(I), M)  # (10); entry M is a zero

        self.W = np.zeros((D, K), complex)
        self.W[0] = 1
        # SLIP: S_D[0] = [I_D 0]^T has its ones at entries that (9) does not give to those columns.
        # The one of each column goes to its first tap.
        self.s = np.zeros((B, D, I), complex)
        self.s[..., 0] = 1
        self.past_errors = np.zeros(B)
        self.start_statistics()

    def start_statistics(self) -> None:
        """Start the inverses and the sums, from the present s and W."""
        B, D, I = self.s.shape  # noqa: E741
        self.P_D = self.initial_inverse * np.eye(D, dtype=complex)
        self.P_db = self.initial_inverse * np.tile(np.eye(I, dtype=complex), (B, D, 1, 1))
        # CHOICE: p[0] = P[0]^-1 s[0], so that (15) starts from s[0]. With p[0] = 0, the zero rows
        # of W_D[0] would empty every column but the first at the first symbol, for good.
        self.p_db = self.s / self.initial_inverse
        # SLIP: the paper's cross term P_{j,b} depends on d too. It is the block [b, d, :, j, :].
        self.P_djb = np.zeros((B, D, I, D, I), complex)

    def _seen(self, r: Complex) -> Complex:
        """u, (B, D, I)."""
        return np.append(r, 0)[self.entries]

    def _reduced(self, u: Complex) -> Complex:
        """(B, D): S_{D,b}^H r for each branch."""
        return np.asarray((self.s.conj() * u).sum(axis=-1))

    @property
    def branch(self) -> int:
        """The branch of the next output.

        SLIP: (20) needs x[i], the symbol being detected. So the output comes from the branch with
        the least error on past symbols. W learns from that branch too, or with `switch_on_present`
        from the one of (20), which no output can then follow.
        """
        return int(self.past_errors.argmin())

    @property
    def S(self) -> Complex:
        """S_{D,b}, (M, D), of that branch."""
        D = len(self.W)
        S = np.zeros((self.M + 1, D), complex)
        S[self.entries[self.branch], np.arange(D)[:, None]] = self.s[self.branch]
        return S[:-1]

    def filter(self, r: Complex) -> Complex:
        """The estimate of x, (8)."""
        return self.W.conj().T @ self._reduced(self._seen(r))[self.branch]

    def learn(self, r: Complex, x: Complex) -> None:
        u, W = self._seen(r), self.W
        self.past_errors = self.forget * self.past_errors + _energy(x - self._reduced(u) @ W.conj())
        self._update_statistics(u, x)
        # CHOICE: as printed, every pass starts from W_D[i] and keeps the first pass's k_D.
        for t in range(self.T):
            self._update_taps()  # (15)
            r_D = self._reduced(u)
            e = x - r_D @ W.conj()  # (B, K)
            b_s = _energy(e).argmin() if self.switch_on_present else self.branch  # (20)
            if t == 0:
                k_D = self._update_inverse(r_D[b_s])  # (22), (23)
            self.W = W + _outer(k_D, e[b_s])  # (21)

    def _update_statistics(self, u: Complex, x: Complex) -> None:
        """(16) to (19).

        SLIP: the paper's conjugates are misplaced. With x^ = sum over d of conj(W[d]) s_d^H u_d,
        the gradient of (11) gives G_jd u_d u_j^H, with G = W W^H, and u_d conj(W[d] x).
        """
        forget, G = self.forget, self.W @ self.W.conj().T
        G_dd = G.diagonal().real[:, None]
        # (17), multiplied through by G_dd = sum over k of |w_dk|^2, which starts as 0.
        Pu = _times(self.P_db, u)
        k_db = G_dd * Pu / (forget + G_dd * (u.conj() * Pu).sum(axis=-1, keepdims=True).real)
        self.P_db = _hermitian(self.P_db - _outer(k_db, Pu)) / forget  # (16)
        # (18). SLIP: the paper has 1 / lambda, which would make old symbols count ever more.
        G_jd = (G.T - np.diag(G.diagonal()))[:, None, :, None]  # Only j != d is needed.
        self.P_djb = forget * self.P_djb + G_jd * u[..., None, None] * u[:, None, None].conj()
        self.p_db = forget * self.p_db + u * (self.W @ x).conj()[:, None]  # (19)

    def _update_taps(self) -> None:
        """(15), one column after another, each with the newest taps of the others."""
        B, D, I = self.s.shape  # noqa: E741
        for d in range(D):
            others = _times(self.P_djb[:, d].reshape(B, I, D * I), self.s.reshape(B, D * I))
            self.s[:, d] = _times(self.P_db[:, d], self.p_db[:, d] - others)

    def _update_inverse(self, r_D: Complex) -> Complex:
        """Returns the gain k_D."""
        Pr = self.P_D @ r_D
        k_D = Pr / (self.forget + np.vdot(r_D, Pr).real)  # (22)
        self.P_D = _hermitian(self.P_D - _outer(k_D, Pr)) / self.forget  # (23)
        return np.asarray(k_D)
