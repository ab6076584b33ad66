#pragma once

#include "whitener.h"

#include <memory>

namespace gr::glrds::parametric {

/// The J directions across the array in which the errors of a tap are independent, each scaled so
/// that one symbol measures it with unit variance. Taps in these units are called scaled taps.
class Directions {
public:
    explicit Directions(const Shape& shape);
    Directions(const Directions&) = delete;
    Directions& operator=(const Directions&) = delete;
    ~Directions();

    void find(const Whitener& whitener);

    void scale(Matrix& scaled, const Matrix& taps) const {
        multiply(scaled, taps, plain(to_scaled_));
    }
    void unscale(Matrix& taps, const Matrix& scaled) const {
        multiply(taps, scaled, plain(to_taps_));
    }
    /// Turn a gradient in the taps into one in the scaled taps.
    void scale_gradient(Matrix& scaled, const Matrix& gradient) const {
        multiply(scaled, gradient, adjoint(to_taps_));
    }
    /// Turn a whitener's W_m^H into the one that acts on scaled taps.
    void scale_filter(const View& scaled, const ConstView& adjoint_tap) const {
        multiply(scaled, conjugate_to_taps_, plain(adjoint_tap));
    }

    /// Per direction, one symbol's noise over the most that a user's taps can plausibly hold. It is
    /// large only towards a wideband jammer, whose power must stay out of the taps.
    const Eigen::ArrayXd& noise_to_signal(const Matrix& scaled_taps);

private:
    struct Solver; // keeps Eigen's eigensolver, which is slow to compile, in one file

    double users_;
    std::unique_ptr<Solver> solver_;
    Matrix precision_;
    Matrix to_scaled_;
    Matrix to_taps_;
    Matrix conjugate_to_taps_;
    Eigen::ArrayXd noise_;
    Eigen::ArrayXd snr_;
    Eigen::ArrayXd noise_to_signal_;
};

} // namespace gr::glrds::parametric
