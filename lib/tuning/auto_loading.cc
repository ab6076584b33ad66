#include "auto_loading.h"

#include "lanes.h"

namespace gr::glrds {
namespace {

constexpr double least_error = 1e-9;

} // namespace

void AutoLoading::reset() {
    errors_.setOnes();
    shrinkages_.setOnes();
    energies_.setZero();
}

void AutoLoading::observe(const Complex* estimates, const Complex* references, double age) {
    // The error falls fast at first, so its mean reaches back only a small share of the age.
    constexpr double age_share = 1.0 / 8;
    constexpr double shortest_memory_symbols = 2;
    constexpr double longest_memory_symbols = 64;
    // An error this far above the mean is an impulse or a new jammer, which no loading helps
    // against.
    constexpr double largest_rise = 5;
    constexpr double largest_error = 2;
    const double rate =
        1 / std::clamp(age * age_share, shortest_memory_symbols, longest_memory_symbols);
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Eigen::Index user = 0; user < errors_.size(); ++user) {
            const Complex error = references[user] - estimates[user];
            const double limit =
                std::min(largest_rise * (errors_[user] + least_error), largest_error);
            const double kept = limit / std::max(std::norm(error), limit);
            const double shrinkage = std::sqrt(kept) * (error * std::conj(references[user])).real();
            errors_[user] += rate * (kept * std::norm(error) - errors_[user]);
            shrinkages_[user] += rate * (std::clamp(shrinkage, -1.0, 1.0) - shrinkages_[user]);
        }
    });
}

void AutoLoading::review(const ConstView& rows) {
    energies_.setZero();
    for (int col = 0; col < rows.cols; ++col) {
        energies_ += Eigen::Map<const Vector>(rows.column(col), rows.rows).array().abs2();
    }
}

double AutoLoading::per_tap(double taps, double symbols) const {
    // The part of the error that comes from shrinking the estimate is no noise.
    const Eigen::ArrayXd noise_errors = (errors_ - shrinkages_.square()).max(least_error);
    // The harmonic mean, so that a user who is silent or lost does not decide for the others.
    const double noise = 1 / (energies_ / noise_errors).mean();
    // With few symbols, only about this share of the taps is fitted. Only that share of the error
    // is noise, since the rest is signal not yet seen, and only that share of |w|^2 has been found.
    const double fitted = symbols / (symbols + taps);
    return noise * fitted * fitted;
}

} // namespace gr::glrds
