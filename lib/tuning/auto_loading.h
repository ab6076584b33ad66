#pragma once

#include "algebra.h"

namespace gr::glrds {

/// Finds the diagonal loading from a filter's own errors.
///
/// If the taps of w are drawn independently with the variance |w|^2 / taps, and the errors have
/// the variance J, the most probable filter is that with the loading taps J / |w|^2. J / |w|^2 is
/// the noise that a unit of tap energy lets through, so unlike the input's floor it holds none of
/// the users' own power.
class AutoLoading {
public:
    explicit AutoLoading(int users) : errors_(users), shrinkages_(users), energies_(users) {}

    void reset();
    /// Call once a symbol with its K estimates and references. The filter is `age` symbols old.
    void observe(const Complex* estimates, const Complex* references, double age);
    /// Take note of the filter that gave those estimates, W^H, K x n.
    void review(const ConstView& rows);
    /// The loading for each of `taps` taps, when the sums hold `symbols`. Infinite while the filter
    /// is zero.
    double per_tap(double taps, double symbols) const;

private:
    Eigen::ArrayXd errors_;     ///< each user's recent J
    Eigen::ArrayXd shrinkages_; ///< each user's recent 1 - gain
    Eigen::ArrayXd energies_;   ///< each user's |w|^2
};

} // namespace gr::glrds
