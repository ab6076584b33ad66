#pragma once

#include "algebra.h"

namespace gr::glrds::parametric {

using Eigen::Index;

inline Index divide_up(Index count, Index unit) {
    return (count + unit - 1) / unit;
}

/// The sizes that every part shares. Chips are stored time x J, and taps K L x J, user by user.
struct Shape {
    Shape(const Link& link, int order)
        : users(link.users), chips(link.chips), antennas(link.antennas), delays(link.channel_chips),
          window(link.window()), highest_order(order) {}

    Index taps() const { return users * delays; }
    /// Entries in v[n], v[n-1], ... v[n-P], stacked.
    Index stacked_size() const { return (highest_order + 1) * antennas; }
    /// Later symbols that reach into a snapshot, and earlier ones that reach it once whitened.
    Index later_symbols() const { return divide_up(delays - 1, chips); }
    Index earlier_symbols() const { return divide_up(delays - 1 + highest_order, chips); }

    Index users;
    Index chips;
    Index antennas;
    Index delays;
    Index window;
    Index highest_order; ///< P, of the autoregressive model
};

/// A whole matrix as one column.
inline View flat(Matrix& matrix) {
    return {matrix.data(), matrix.size()};
}
inline ConstView flat(const Matrix& matrix) {
    return {matrix.data(), matrix.size()};
}

inline double energy(const ConstView& matrix) {
    double sum = 0;
    for (Index col = 0; col < matrix.cols; ++col) {
        const ConstView column(matrix.column(col), matrix.rows);
        sum += dot(column, column).real();
    }
    return sum;
}

} // namespace gr::glrds::parametric
