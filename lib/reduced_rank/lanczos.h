#pragma once

#include "statistics.h"

namespace gr::glrds {

/// For each user, an orthonormal basis V of span{p, R p, R^2 p, ...}, in which
/// T = V^H (R + delta I) V is real and tridiagonal. All users share each product with R.
///
/// Once a user's span stops growing, the rest of V is zero, and the rest of T is cut off from it.
class Lanczos {
public:
    /// Complex numbers that it holds.
    static double entries(const Link& link, int most);

    Lanczos(int size, int users, int most);

    /// Begin with no vectors.
    void start(const Statistics& statistics, double delta);
    /// Add a vector for every user, up to `most`.
    void grow(const Statistics& statistics);

    int depth() const { return depth_; }
    int most() const { return static_cast<int>(diagonal_.cols()); }
    /// M x depth.
    ConstView basis(int user) const;
    /// |p|.
    double length(int user) const { return length_[user]; }
    /// T[j, j] of user k at (k, j).
    const Eigen::MatrixXd& diagonal() const { return diagonal_; }
    /// T[j + 1, j] of user k at (k, j).
    const Eigen::MatrixXd& beside() const { return beside_; }

    /// The Wiener filter on the first `rank` vectors, in the basis: T^-1 V^H p, then zeros.
    void write_wiener_filter(const View& coefficients, int user, int rank) const;
    /// The largest |p - (R + delta I) w|^2 of any user's Wiener filter w at this depth.
    double worst_residual() const;

private:
    View vectors(int level) {
        return vectors_.block(0, Eigen::Index{level} * users_, size_, users_);
    }

    int size_;
    int users_;
    int depth_ = 0;
    double delta_ = 0;
    double rounding_ = 0;
    Matrix vectors_;
    Eigen::VectorXd length_;
    Eigen::MatrixXd diagonal_;
    Eigen::MatrixXd beside_;
    /// Gaussian elimination of T y = |p| e_0, which serves every rank: its pivots and right side.
    Eigen::MatrixXd pivot_;
    Eigen::MatrixXd right_;
    Vector scratch_;
};

} // namespace gr::glrds
