#pragma once

#include "single.h"

namespace gr::glrds {

Parameter solve_every_parameter(const std::string& default_value);

/// Weighted sums over inputs u (n entries) and references x (K entries), gathered in blocks so
/// that the work is a matrix product:
///
///     covariance = sum of forget^(i-l) u[l] u[l]^H      cross = sum of forget^(i-l) x[l] u[l]^H
class Statistics {
public:
    /// At most `block` symbols may be added between calls of `update`.
    Statistics(int size, int users, int block);

    void reset();
    void add(const Complex* input, const Complex* reference);
    /// Drop the pending symbols, so that the caller can write `stacked` itself.
    void drop_pending() { count_ = 0; }
    /// Take the pending symbols into the sums. While the rounding of single precision stays far
    /// below `loading`, that is used here and in `times_covariance`. Blocks under 8 never use it.
    void update(double forget, double loading = 0);

    /// The symbols added since the last update, one a column. No filter has been fitted to them
    /// yet, so errors on them are a fair test of a model.
    ConstView pending_inputs() const { return pending_.block(0, 0, size_, count_); }
    ConstView pending_references() const { return pending_.block(size_, 0, users_, count_); }

    /// n x n; only the lower triangle is valid.
    ConstView covariance() const { return sums_.topLeftCorner(size_, size_); }
    /// The covariance with both triangles. Like the next, it is prepared once after each update.
    ConstView whole_covariance() const;
    /// out = the covariance's columns from `first`, times x.
    void times_covariance(const View& out, const ConstView& x, Eigen::Index first = 0) const;
    /// The unit of power in single precision, so that any gain fits; 0 while that is unsafe.
    double single_unit() const { return single_unit_; }
    /// The whole covariance in that unit.
    const SingleMatrix& single_covariance() const;
    /// K x n: row k is p_k^H.
    ConstView cross() const { return sums_.block(size_, 0, users_, size_); }
    /// The covariance with `cross` below it, as `cholesky` takes them.
    View stacked() { return sums_.topRows(size_ + users_); }
    ConstView stacked() const { return sums_.topRows(size_ + users_); }
    /// The sum of the weights: the number of symbols in memory.
    double weight() const { return weight_; }
    /// `loading`, raised if need be so that rounding cannot make the loaded covariance indefinite.
    double safe_loading(double loading) const;

private:
    bool single_is_safe(double loading) const;

    int size_;
    int users_;
    int count_ = 0;
    double weight_ = 0;
    Matrix pending_;
    mutable Matrix sums_; ///< the upper triangle is filled in on demand
    double single_unit_ = 0;
    mutable SingleMatrix single_columns_;
    mutable SingleMatrix single_covariance_;
    mutable bool mirrored_ = false;
    mutable bool narrowed_ = false;
};

/// The mean of |reference - estimate|^2 over `count` entries.
inline double mean_squared_error(const Complex* reference, const Complex* estimate,
                                 Eigen::Index count) {
    using Entries = Eigen::Map<const Vector>;
    return (Entries(reference, count) - Entries(estimate, count)).squaredNorm() /
           static_cast<double>(count);
}

} // namespace gr::glrds
