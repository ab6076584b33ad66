#pragma once

#include "channel.h"
#include "tap_coupling.h"

#include <optional>

namespace gr::glrds::parametric {

/// Follows fading. The gradient of a block of symbols is a noisy measurement of every tap's error.
/// Kalman filters of a tap and its slope, from slow to fast, all take that measurement, and each
/// user gets the one that has lately predicted it best. Taps no larger than their noise are shrunk.
class Tracker {
public:
    Tracker(const Shape& shape, double self_overlap);

    /// Use one memory, in symbols, or with none choose it from the data.
    void set_memory(std::optional<double> symbols);
    /// Go on from taps that are the mean of the last `symbols`, with the variance 1 /
    /// `effective_symbols`.
    void start(const Channel& channel, const Directions& directions, double symbols,
               double effective_symbols);
    /// `gradient` is that of the last `symbols`, whose whitened residual had the power
    /// `innovation_ratio`.
    void measure(const Channel& channel, Directions& directions, TapCoupling& coupling,
                 const Matrix& gradient, double symbols, double innovation_ratio);
    /// Write the taps expected in the middle of the next `symbols`.
    void predict(Channel& channel, const Directions& directions, double symbols);

    /// Set every tap at one antenna to zero.
    void clear(Index antenna);

    /// In symbols.
    double memory(Index user) const { return filters_[chosen_[user]].memory; }
    /// How many symbols may pass before the next measurement. Nobody needs the outputs of the first
    /// `coarse_symbols` of them.
    double update_interval(double coarse_symbols) const;

private:
    /// One Kalman filter. Its covariances, in units of one symbol's noise, serve all taps.
    struct KalmanFilter {
        void advance(double symbols);
        void correct(const Matrix& innovation, double symbols, double most_gain);

        double memory = 0;
        Matrix taps;
        Matrix slopes;
        double tap_variance = 0;
        double cross_variance = 0;
        double slope_variance = 0;
    };

    void choose();

    void follow_rise_in_snr(TapCoupling& coupling);

    Shape shape_;
    double self_overlap_;
    std::vector<KalmanFilter> filters_;
    std::vector<std::size_t> chosen_;
    Eigen::ArrayXXd errors_; ///< filters x K
    Eigen::ArrayXd power_;   ///< of each scaled tap, before shrinkage
    Eigen::ArrayXd direction_weights_;
    Eigen::ArrayXd by_tap_;
    Eigen::ArrayXXd penalty_;
    double age_ = 0;
    double last_block_ = 0;
    double peak_snr_ = 0;
    Matrix measured_;
    Matrix scaled_;
    Matrix work_;
};

} // namespace gr::glrds::parametric
