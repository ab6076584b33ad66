#pragma once

#include "shape.h"

namespace gr::glrds::parametric {

/// The sum of u u^H over `count` chips, where u stacks v[n], v[n-1], ... v[n-P].
struct LagCovariance {
    explicit LagCovariance(const Shape& shape)
        : sums(Matrix::Zero(shape.stacked_size(), shape.stacked_size())), antennas_(shape.antennas),
          by_lag_(shape.highest_order + 1, shape.antennas),
          edges_(shape.highest_order * shape.antennas, 4) {}

    /// `residual` is time x J. The P rows before it are read too.
    void measure(const ConstView& residual);
    /// this = keep this + newer. An antenna that is silent in `newer` is forgotten at once.
    void absorb(const LagCovariance& newer, double keep);

    Matrix sums;
    double count = 0;

private:
    Index antennas_;
    Matrix by_lag_;
    Matrix edges_;
};

} // namespace gr::glrds::parametric
