#include "tracker.h"

#include <array>

namespace gr::glrds::parametric {
namespace {

/// In symbols. At 12 dB, 280 suits f_d T = 1e-4 and 25 suits 1e-3.
constexpr std::array<double, 6> memories{700, 280, 120, 55, 25, 12};

} // namespace

void Tracker::KalmanFilter::advance(double symbols) {
    // Slopes fade, or one that no measurement reaches would carry its tap away.
    constexpr double slope_life = 8; // in memories
    const double keep = std::exp(-symbols / (slope_life * memory));
    const double drift = symbols / (memory * memory * memory * memory);
    add_scaled(flat(taps), flat(slopes), symbols);
    assign(flat(slopes), flat(slopes), keep);
    tap_variance += symbols * (2 * cross_variance + symbols * (slope_variance + drift / 3));
    cross_variance = keep * (cross_variance + symbols * slope_variance) + drift * symbols / 2;
    slope_variance = keep * keep * slope_variance + drift;
}

void Tracker::KalmanFilter::correct(const Matrix& innovation, double symbols, double most_gain) {
    const double innovation_variance = tap_variance + 1 / symbols;
    const double tap_gain = tap_variance / innovation_variance;
    const double slope_gain = cross_variance / innovation_variance;
    // The slope's gain must fall with the square of the tap's, or the pair would ring.
    const double limit = std::min(1.0, most_gain / tap_gain);
    add_scaled(flat(taps), flat(innovation), limit * tap_gain);
    add_scaled(flat(slopes), flat(innovation), limit * limit * slope_gain);
    slope_variance -= slope_gain * cross_variance;
    cross_variance *= 1 - tap_gain;
    tap_variance *= 1 - tap_gain;
}

Tracker::Tracker(const Shape& shape, double self_overlap)
    : shape_(shape), self_overlap_(self_overlap), filters_(memories.size()), chosen_(shape.users),
      errors_(memories.size(), shape.users), power_(shape.taps()),
      direction_weights_(shape.antennas), by_tap_(shape.taps()),
      penalty_(shape.taps(), shape.antennas), measured_(shape.taps(), shape.antennas),
      scaled_(shape.taps(), shape.antennas), work_(shape.taps(), shape.antennas) {}

void Tracker::set_memory(std::optional<double> symbols) {
    for (std::size_t i = 0; i < memories.size(); ++i) {
        filters_[i].memory = symbols.value_or(memories[i]);
    }
}

void Tracker::start(const Channel& channel, const Directions& directions, double symbols,
                    double effective_symbols) {
    constexpr double first_slope_variance = 3; // over the memory cubed
    for (KalmanFilter& filter : filters_) {
        filter.taps = channel.taps;
        filter.slopes.setZero(shape_.taps(), shape_.antennas);
        filter.tap_variance = 1 / effective_symbols;
        filter.cross_variance = 0;
        filter.slope_variance = first_slope_variance / std::pow(filter.memory, 3);
    }
    std::fill(chosen_.begin(), chosen_.end(), 0);
    errors_.setZero();
    directions.scale(scaled_, channel.taps);
    power_ = scaled_.cwiseAbs2().rowwise().mean();
    age_ = last_block_ = symbols;
    peak_snr_ = 0;
}

/// The filters count their variances in units of the noise. When a better whitener lowers that,
/// what they know of the taps is worth that much less.
void Tracker::follow_rise_in_snr(TapCoupling& coupling) {
    double snr = 0;
    for (Index user = 0; user < shape_.users; ++user) {
        snr += coupling.quadratic_form(measured_, user);
    }
    if (peak_snr_ > 0 && snr > peak_snr_) {
        const double rise = snr / peak_snr_;
        for (KalmanFilter& filter : filters_) {
            filter.tap_variance *= rise;
            filter.cross_variance *= rise;
            filter.slope_variance *= rise;
        }
    }
    peak_snr_ = std::max(peak_snr_, snr);
}

void Tracker::measure(const Channel& channel, Directions& directions, TapCoupling& coupling,
                      const Matrix& gradient, double symbols, double innovation_ratio) {
    directions.scale(measured_, channel.taps);
    const Eigen::ArrayXd& noise_to_signal = directions.noise_to_signal(measured_);
    direction_weights_ = (1 + noise_to_signal).inverse() / std::max(innovation_ratio, 1.0);
    for (Index i = 0; i < shape_.antennas; ++i) {
        penalty_.col(i) = channel.shrinkage.inverse() - 1 + noise_to_signal[i];
    }
    coupling.factor(penalty_, 1);
    follow_rise_in_snr(coupling);
    directions.scale_gradient(work_, gradient);
    coupling.solve(scaled_, work_);
    scaled_.array() *= 1 + penalty_;
    add_scaled(flat(measured_), flat(scaled_), 1 / symbols);

    // A tap's measurement holds some of its neighbours' and other users' errors too. Past this
    // gain, correcting them all at once would overshoot.
    const double load = channel.shrinkage.sum() / (symbols * static_cast<double>(shape_.chips));
    constexpr double most_loop_gain = 1.6; // it is unstable past 2
    const double most_gain = std::min(1.0, most_loop_gain / (self_overlap_ + load));

    constexpr double error_memory = 200; // symbols
    errors_ *= std::exp(-symbols / error_memory);
    Index row = 0;
    for (KalmanFilter& filter : filters_) {
        filter.advance((last_block_ + symbols) / 2);
        directions.scale(scaled_, filter.taps);
        for (Index i = 0; i < shape_.antennas; ++i) {
            scaled_.col(i) = (measured_.col(i) - scaled_.col(i)) * direction_weights_[i];
        }
        work_.array() = scaled_.array() * (1 + penalty_).inverse();
        for (Index user = 0; user < shape_.users; ++user) {
            errors_(row, user) += symbols * coupling.quadratic_form(work_, user);
        }
        ++row;
        directions.unscale(work_, scaled_);
        filter.correct(work_, symbols, most_gain);
    }
    last_block_ = symbols;
    age_ += symbols;
    choose();
}

void Tracker::choose() {
    // A faster filter costs more time, so each step down the list must save this much error.
    constexpr double least_saving = 6;
    // Users tend to fade alike, so each also counts the mean of their errors.
    using PerFilter = Eigen::Array<double, memories.size(), 1>;
    const PerFilter common =
        errors_.rowwise().mean() + PerFilter::LinSpaced(0, least_saving * (memories.size() - 1));
    for (Index user = 0; user < shape_.users; ++user) {
        (errors_.col(user) + common).minCoeff(&chosen_[user]);
    }
}

void Tracker::clear(Index antenna) {
    for (KalmanFilter& filter : filters_) {
        filter.taps.col(antenna).setZero();
        filter.slopes.col(antenna).setZero();
    }
}

double Tracker::update_interval(double coarse_symbols) const {
    const std::size_t fastest = *std::max_element(chosen_.begin(), chosen_.end());
    // The taps are held still within a block, which costs more in the fast fading of short
    // memories.
    constexpr double short_memory = 100; // symbols
    constexpr double updates_per_long_memory = 2;
    constexpr double updates_per_short_memory = 4;
    constexpr double updates_per_age = 3;
    const double memory = filters_[fastest].memory;
    const double updates =
        memory > short_memory ? updates_per_long_memory : updates_per_short_memory;
    return std::min(memory / updates, std::clamp(coarse_symbols, age_ / updates_per_age, age_));
}

void Tracker::predict(Channel& channel, const Directions& directions, double symbols) {
    constexpr double noise_threshold = 1.2;  // in units of a tap's error variance
    constexpr double least_shrinkage = 0.02; // lets decisions find a user who starts late
    const Index delays = shape_.delays;
    for (Index user = 0; user < shape_.users; ++user) {
        const KalmanFilter& filter = filters_[chosen_[user]];
        channel.taps.middleRows(user * delays, delays) =
            filter.taps.middleRows(user * delays, delays) +
            filter.slopes.middleRows(user * delays, delays) * ((last_block_ + symbols) / 2);
    }
    directions.scale(scaled_, channel.taps);
    by_tap_ = scaled_.cwiseAbs2().rowwise().mean();
    for (Index user = 0; user < shape_.users; ++user) {
        const KalmanFilter& filter = filters_[chosen_[user]];
        // A tap's power is a mean over two memories, but at most the later half of the packet.
        const double rate = std::min(1.0, last_block_ / std::min(age_ / 2, 2 * filter.memory));
        const double noise = noise_threshold * filter.tap_variance;
        auto power = power_.segment(user * delays, delays);
        power += rate * (by_tap_.segment(user * delays, delays) - power);
        channel.shrinkage.segment(user * delays, delays) =
            (1 - noise / power.max(noise)).max(least_shrinkage);
    }
    channel.taps.array().colwise() *= channel.shrinkage.cast<Complex>();
    channel.signatures.spread(channel.taps);
}

} // namespace gr::glrds::parametric
