#pragma once

#include <gnuradio/glrds/receiver.h>

namespace gr::glrds {

/// Generalized low-rank decomposition with switching, by recursive alternating least squares
/// (R. C. de Lamare, arXiv:1304.1932).
///
/// The estimate is W^H S^H r. Column d of S is C_db s_d: a few taps s_d on a fixed basis, which the
/// branch b picks. With R and p the weighted sums of r r^H (plus loading) and r x^H, and G = W W^H,
/// each of `passes` passes lowers the sum of forget^(i-l) |x[l] - W^H S^H r[l]|^2 by
///
///     s_d = (G_dd C^H R C)^-1 C^H (p W[d,:]^H - sum over j != d of G_jd R S[:,j])
///     W   = (S^H R S)^-1 S^H p
///
/// basis = code:   C is one user's code at `span` adjacent delays and every antenna. Each column
///                 switches to the delay window that lowers the cost most. Unless solve_every is 1,
///                 the passes have momentum.
/// basis = window: as published. C picks `taps` adjacent entries of r from d floor(M/D) + b. Each
///                 branch has its own taps, and one W is fitted to the chosen branches' outputs.
Kernel glrds_kernel();

/// GENIE-AIDED, for offline diagnosis only: the window basis with the paper's switching rule, in
/// which the symbol being detected picks its own branch. `sent` holds symbols x users.
Receiver genie_aided_glrds(const Link& link, Options options, std::vector<Complex> sent);

} // namespace gr::glrds
