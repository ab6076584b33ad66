#include "noise_floor.h"

#include <Eigen/Eigenvalues>

namespace gr::glrds {
namespace {

/// Chips in one stretch: about 12 entries, with enough stretches in a snapshot to average.
int stretch_chips(const Link& link) {
    constexpr int entries = 12;
    return std::max(1, std::min((entries + link.antennas - 1) / link.antennas, link.window() / 3));
}

} // namespace

struct NoiseFloor::Solver : Eigen::SelfAdjointEigenSolver<Matrix> {};

NoiseFloor::NoiseFloor(const Link& link)
    : antennas_(link.antennas), stretches_(link.window() - stretch_chips(link) + 1),
      solver_(std::make_unique<Solver>()) {
    const int size = stretch_chips(link) * antennas_;
    covariance_.setZero(size, size);
}

NoiseFloor::NoiseFloor(NoiseFloor&&) noexcept = default;
NoiseFloor::~NoiseFloor() = default;

void NoiseFloor::reset() {
    covariance_.setZero();
    age_ = next_ = 0;
    weight_ = value_ = 0;
}

void NoiseFloor::measure(const Complex* snapshot) {
    constexpr double keep = 0.75;
    constexpr std::int64_t longest_interval = 256;
    next_ += std::clamp<std::int64_t>(next_, 1, longest_interval);
    const ConstView stretches(snapshot, covariance_.rows(), stretches_, antennas_);
    update_product(covariance_, keep, 1.0 / stretches_, stretches, adjoint(stretches));
    weight_ = keep * weight_ + 1;

    const auto& rising = solver_->compute(covariance_, Eigen::EigenvaluesOnly).eigenvalues();
    const Eigen::Index size = rising.size();
    const Eigen::Index empty = (rising.array() < 1e-12 * rising[size - 1]).count();
    value_ = rising[empty + (size - empty) / 4] / weight_;
}

} // namespace gr::glrds
