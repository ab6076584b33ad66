// Products in single precision, at twice the speed, for callers who know that it is safe.
#pragma once

#include "algebra.h"

namespace gr::glrds {

using algebra::SingleFactor;

/// A complex matrix of floats, padded so that products may read whole vectors.
class SingleMatrix {
public:
    SingleMatrix(Eigen::Index rows, Eigen::Index cols)
        : entries_(Eigen::MatrixXcf::Zero((rows + 7) / 8 * 8, cols)) {}

    Eigen::Index rows() const { return entries_.rows(); } ///< with the padding
    Eigen::Index cols() const { return entries_.cols(); }

    /// Set the top of a column to `scale` times `from`.
    void set_column(Eigen::Index col, const ConstView& from, double scale) {
        algebra::routines().narrow(floats(0, col), from.data, from.rows, scale);
    }

    /// Become `scale` times the Hermitian matrix whose lower triangle is given.
    void set_hermitian(const ConstView& lower, double scale) {
        for (int col = 0; col < lower.cols; ++col) {
            const int first = col - col % 4;
            algebra::routines().narrow(floats(first, col),
                                       lower.data + col * lower.stride + Eigen::Index{2} * first,
                                       lower.rows - first, scale);
        }
        for (int col = 1; col < lower.cols; ++col) {
            entries_.col(col).head(col) = entries_.row(col).head(col).adjoint();
        }
    }

    /// On and below the diagonal, c = keep c + scale a a^H, where a is the first `count` columns.
    void add_outer_products(const View& c, int count, double scale, double keep) const {
        const SingleFactor adjoint{floats(0, 0), stride(), 2, Kind::conjugated};
        algebra::routines().multiply_single(
            {c, floats(0, 0), stride(), count, adjoint, scale, keep, true});
    }

    /// c = scale a b, where a's `count` columns start at (row, col), `step` entries apart.
    void multiply(const View& c, Eigen::Index row, Eigen::Index col, Eigen::Index step, int count,
                  const SingleFactor& b, double scale) const {
        algebra::routines().multiply_single(
            {c, floats(row, col), 2 * step, count, b, scale, 0, false});
    }

    SingleFactor as_factor() const { return {floats(0, 0), 2, stride(), Kind::plain}; }

private:
    float* floats(Eigen::Index row, Eigen::Index col) {
        return reinterpret_cast<float*>(entries_.data() + row + col * entries_.rows());
    }
    const float* floats(Eigen::Index row, Eigen::Index col) const {
        return reinterpret_cast<const float*>(entries_.data() + row + col * entries_.rows());
    }
    Eigen::Index stride() const { return 2 * entries_.rows(); }

    Eigen::MatrixXcf entries_;
};

} // namespace gr::glrds
