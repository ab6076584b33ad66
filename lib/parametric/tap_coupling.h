#pragma once

#include "band_cholesky.h"
#include "directions.h"

namespace gr::glrds::parametric {

/// How a whitener couples one user's taps at different delays. One symbol measures the taps with
/// the precision T, whose J x J block (l, l') is the sum over m of W_m^H W_{m+l-l'}.
///
/// In scaled taps T has a unit diagonal, and for white interference it is the identity. It has
/// small eigenvalues wherever the whitener suppresses something in space and frequency at once.
/// That may be a jammer. Where users share a channel, it may also be the error of their own taps,
/// and a plain gradient step would then never remove that error. A Newton step does.
class TapCoupling {
public:
    explicit TapCoupling(const Shape& shape);

    void find(const Whitener& whitener, const Directions& directions);
    /// Prepare M = `symbols` T + diag(`penalty`) for each user. `penalty` is K L x J, like the
    /// taps.
    void factor(const Eigen::ArrayXXd& penalty, double symbols);

    /// step = M^-1 gradient.
    void solve(Matrix& step, const Matrix& gradient);
    /// scaled^H M scaled for one user.
    double quadratic_form(const Matrix& scaled, Index user);

    /// The complex numbers in the factors.
    static double entries_needed(const Shape& shape);

private:
    /// M's rows and columns at some delays. At the others, its diagonal stands for it.
    struct Coupled {
        std::vector<Index> delays;
        BandCholesky matrix;
    };

    void factor_user(Index user, double symbols);
    void gather(const Matrix& scaled, Index user);
    void scatter(Matrix& scaled, Index user) const;

    Shape shape_;
    Index order_ = 0;
    Matrix filter_;            ///< W_0^H, W_1^H and so on side by side, for scaled taps
    Matrix by_lag_;            ///< T's blocks (l, 0), one above the other
    Eigen::ArrayXXd diagonal_; ///< M's
    std::vector<Coupled> users_;
    Vector gathered_;
};

} // namespace gr::glrds::parametric
