#pragma once

#include "statistics.h"

namespace gr::glrds {

/// Solves the full-rank filter, W = (R + delta I)^-1 p.
class FullRankSolver {
public:
    /// `rows` becomes W^H, K x n. It is left alone if the loaded covariance is singular.
    void solve(const View& rows, const Statistics& statistics, double delta) {
        const ConstView sums = statistics.stacked();
        if (factor_.size() == 0) {
            factor_.setZero(padded(sums.rows), sums.cols);
        }
        const View stacked = factor_.topRows(sums.rows);
        for (int col = 0; col < sums.cols; ++col) {
            const int first = col - col % 4;
            assign(stacked.block(first, col, sums.rows - first, 1),
                   sums.block(first, col, sums.rows - first, 1));
            stacked(col, col) += delta;
        }
        if (cholesky(stacked)) {
            assign(rows, stacked.block(sums.cols, 0, rows.rows, sums.cols));
            divide_by_lower(rows, stacked);
        }
    }

private:
    Matrix factor_;
};

} // namespace gr::glrds
