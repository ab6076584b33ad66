#include "directions.h"

#include <Eigen/Eigenvalues>

namespace gr::glrds::parametric {

struct Directions::Solver : Eigen::SelfAdjointEigenSolver<Matrix> {
    using SelfAdjointEigenSolver::SelfAdjointEigenSolver;
};

Directions::Directions(const Shape& shape)
    : users_(static_cast<double>(shape.users)), solver_(std::make_unique<Solver>(shape.antennas)),
      precision_(shape.antennas, shape.antennas), to_scaled_(shape.antennas, shape.antennas),
      to_taps_(shape.antennas, shape.antennas), conjugate_to_taps_(to_taps_),
      noise_(shape.antennas), snr_(shape.antennas), noise_to_signal_(shape.antennas) {}

Directions::~Directions() = default;

void Directions::find(const Whitener& whitener) {
    whitener.precision(precision_);
    solver_->compute(precision_);
    constexpr double relative_rounding = 1e-15;
    const double rounding = relative_rounding * solver_->eigenvalues().maxCoeff();
    for (Index i = 0; i < noise_.size(); ++i) {
        noise_[i] = 1 / std::max(solver_->eigenvalues()[i], rounding);
        const double deviation = std::sqrt(noise_[i]);
        to_scaled_.col(i) = solver_->eigenvectors().col(i).conjugate() / deviation;
        to_taps_.row(i) = solver_->eigenvectors().col(i).transpose() * deviation;
    }
    conjugate_to_taps_ = to_taps_.conjugate();
}

const Eigen::ArrayXd& Directions::noise_to_signal(const Matrix& scaled_taps) {
    // The users' power is read only where their SNR is near its best: a jammed direction would
    // overstate it, and a dead or weak antenna would understate it.
    constexpr double near_best = 0.25; // of the best direction's SNR
    constexpr double headroom = 4;     // a user's power over the users' mean
    for (Index i = 0; i < snr_.size(); ++i) {
        snr_[i] = energy(scaled_taps.col(i)) / users_;
    }
    const double power =
        (snr_ >= near_best * snr_.maxCoeff()).select(snr_.max(1) * noise_, 0).maxCoeff();
    noise_to_signal_ = noise_ / (headroom * power);
    return noise_to_signal_;
}

} // namespace gr::glrds::parametric
