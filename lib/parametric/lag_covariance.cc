#include "lag_covariance.h"

namespace gr::glrds::parametric {

void LagCovariance::measure(const ConstView& residual) {
    const Index lags = by_lag_.rows();
    const Index past = edges_.rows();
    count = residual.rows;
    for (Index antenna = 0; antenna < antennas_; ++antenna) {
        inner_products(by_lag_, ConstView(residual.column(antenna), residual.rows, lags, -1),
                       residual);
        for (Index lag = 0; lag < lags; ++lag) {
            sums.row(lag * antennas_ + antenna).head(antennas_) = by_lag_.row(lag).conjugate();
        }
        for (Index lag = 0; lag + 1 < lags; ++lag) {
            const Index row = lag * antennas_ + antenna;
            edges_(row, 0) = edges_(row, 2) = residual(-1 - lag, antenna);
            edges_(row, 1) = residual(residual.rows - 1 - lag, antenna);
            edges_(row, 3) = -edges_(row, 1);
        }
    }
    // One more lag on both sides is the same sum with one chip more at the start, one less at the
    // end.
    const View all = sums;
    if (past > 0) {
        multiply_lower(all.block(antennas_, antennas_, past, past), edges_.leftCols(2),
                       adjoint(edges_.rightCols(2)));
    }
    for (Index col = 0; col < past; ++col) {
        add_scaled(all.block(col + antennas_, col + antennas_, past - col, 1),
                   all.block(col, col, past - col, 1), 1);
    }
    mirror_lower(all);
}

void LagCovariance::absorb(const LagCovariance& newer, double keep) {
    assign(flat(sums), flat(sums), keep);
    add_scaled(flat(sums), flat(newer.sums), 1);
    count = keep * count + newer.count;
    // Left to fade, a dead antenna's past would make the shortest memory look the best fit.
    for (Index row = 0; row < sums.rows(); ++row) {
        if (newer.sums(row, row) == 0.0 && newer.sums(row % antennas_, row % antennas_) == 0.0) {
            sums.row(row).setZero();
            sums.col(row).setZero();
        }
    }
}

} // namespace gr::glrds::parametric
