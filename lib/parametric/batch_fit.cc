#include "batch_fit.h"

#include <limits>

namespace gr::glrds::parametric {

BatchFit::BatchFit(const Shape& shape, Orders orders, Record& record, Channel& channel,
                   Directions& directions, TapCoupling& coupling)
    : shape_(shape), orders_(orders), record_(record), channel_(channel), directions_(directions),
      coupling_(coupling), covariance_(shape), whiteners_{Whitener(shape), Whitener(shape)},
      prior_(shape.taps()), penalty_(shape.taps(), shape.antennas), trial_covariance_(shape),
      trial_whitener_(shape), taps_before_trial_(shape.taps(), shape.antennas),
      scaled_(Matrix::Zero(shape.taps(), shape.antennas)), descent_(scaled_),
      preconditioned_(scaled_), search_(scaled_), curved_(scaled_), work_(scaled_) {}

void BatchFit::reset() {
    for (Whitener& whitener : whiteners_) {
        whitener.reset();
    }
    chosen_ = 0;
    full_model_lead_ = chips_ = effective_symbols_ = scaled_energy_ = 0;
    tried_without_priors_ = false;
    // The first whitener sees the users as noise, so together they have about unit power a chip.
    prior_.setConstant(static_cast<double>(shape_.chips) / static_cast<double>(shape_.taps()));
}

void BatchFit::refine(bool last, bool thorough) {
    // With fewer, least squares leaves too little residual to judge it by.
    constexpr double least_chips_per_tap = 1.5;
    const ConstView residual = record_.residual(channel_.signatures);
    choose_whitener(residual);
    fit_whiteners(residual);
    const bool determined = chips_ >= least_chips_per_tap * static_cast<double>(shape_.taps()) +
                                          static_cast<double>(shape_.stacked_size());
    const bool started_over =
        determined && (last || !tried_without_priors_) && fit_without_priors();
    fit_with_priors(thorough);
    if (started_over && last) { // no later call will take the jammer back out of the priors
        fit_whiteners(record_.residual(channel_.signatures));
        fit_with_priors(thorough);
    }
}

void BatchFit::choose_whitener(const ConstView& residual) {
    constexpr double keep_per_call = 0.7;
    // While both models have the same order, only rounding tells them apart.
    constexpr double rounding = 1e-4;
    const auto seen = static_cast<Index>(chips_);
    if (seen > 0 && residual.rows > seen) {
        covariance_.measure(residual.block(seen, 0, residual.rows - seen, residual.cols));
        const auto cost = [&](Whitener& model) {
            return model.cost(model.innovation_ratio(covariance_));
        };
        full_model_lead_ =
            keep_per_call * full_model_lead_ + cost(whiteners_[1]) - cost(whiteners_[0]);
        chosen_ = full_model_lead_ > -rounding ? 0 : 1;
    }
}

void BatchFit::fit_whiteners(const ConstView& residual) {
    const double fitted_taps = has_result() ? chips_ * (1 - 1 / noise_rise()) : 0;
    covariance_.measure(residual);
    whiteners_[0].fit(covariance_, orders_, fitted_taps);
    whiteners_[1].fit(covariance_, {orders_.lowest, orders_.lowest}, fitted_taps);
    chips_ = residual.rows;
}

void BatchFit::rescale() {
    directions_.find(whitener());
    coupling_.find(whitener(), directions_);
    directions_.scale(scaled_, channel_.taps);
}

void BatchFit::fit_with_priors(bool thorough) {
    constexpr Effort usual{8, 1e-2};
    constexpr Effort utmost{16, 1e-4};
    constexpr double deepest_fall = 1e-3;
    rescale();
    if (scaled_energy_ > 0) { // the priors follow the taps into the new whitener's units
        prior_ *= std::max(energy(scaled_) / scaled_energy_, deepest_fall);
    }
    find_effective_symbols();
    const Eigen::ArrayXd& noise_to_signal = directions_.noise_to_signal(scaled_);
    for (Index i = 0; i < shape_.antennas; ++i) {
        penalty_.col(i) = prior_.inverse() + noise_to_signal[i];
    }
    minimise(thorough ? utmost : usual);
    channel_.shrinkage = 1 - (1 + prior_ * effective_symbols_).inverse();
    learn_priors();
}

bool BatchFit::fit_without_priors() {
    constexpr int most_rounds = 8; // a round removes 10 to 20 dB of what the users left
    constexpr Effort effort{16, 3e-3};
    constexpr double least_gain_nats = 0.1;
    const auto taps = static_cast<double>(shape_.taps());
    // The standard deviation of the gain where the residual holds no users.
    const double chance_gain =
        std::sqrt(taps * static_cast<double>(shape_.antennas)) / (chips_ - taps);
    const Orders orders = chosen_ == 0 ? orders_ : Orders{orders_.lowest, orders_.lowest};
    tried_without_priors_ = true;
    taps_before_trial_ = channel_.taps;
    penalty_.setZero();
    int rounds = 0;
    for (; rounds < most_rounds; ++rounds) {
        rescale();
        minimise(effort);
        trial_covariance_.measure(record_.residual(channel_.signatures));
        trial_whitener_ = whitener();
        trial_whitener_.fit(trial_covariance_, orders, taps);
        if (!(whitener().log_det() - trial_whitener_.log_det() > least_gain_nats + chance_gain)) {
            break;
        }
        whiteners_[chosen_] = trial_whitener_;
        covariance_ = trial_covariance_;
    }
    if (rounds == 0) {
        channel_.taps = taps_before_trial_;
        channel_.signatures.spread(channel_.taps);
        record_.residual(channel_.signatures);
        return false;
    }
    effective_symbols_ = (chips_ - taps) / static_cast<double>(shape_.chips);
    prior_.setConstant(std::numeric_limits<double>::infinity());
    learn_priors();
    return true;
}

/// Each tap is measured through the errors of all others. With random symbols, that leaves it
/// symbols / (1 + summed error variance / N) clean symbols.
void BatchFit::find_effective_symbols() {
    constexpr int rounds = 5;
    effective_symbols_ = symbols();
    for (int round = 0; round < rounds; ++round) {
        const double errors = (prior_ / (1 + prior_ * effective_symbols_)).sum();
        effective_symbols_ = symbols() / (1 + errors / static_cast<double>(shape_.chips));
    }
}

/// Preconditioned conjugate gradients, from the record's last residual.
void BatchFit::minimise(Effort effort) {
    constexpr double converged_slope = 1e-20;
    const double whitened_energy = chips_ * static_cast<double>(shape_.antennas);
    coupling_.factor(penalty_, symbols());
    record_.gradient(whitener(), work_);
    directions_.scale_gradient(descent_, work_);
    descent_.array() -= penalty_ * scaled_.array();
    double last_slope = 0;
    for (int step = 0; step < effort.most_steps; ++step) {
        coupling_.solve(preconditioned_, descent_);
        const double slope = dot(flat(descent_), flat(preconditioned_)).real();
        if (!(slope > converged_slope)) {
            break;
        }
        if (step > 0) {
            add_scaled(flat(preconditioned_), flat(search_), slope / last_slope);
        }
        search_.swap(preconditioned_);
        last_slope = slope;
        directions_.unscale(work_, search_);
        record_.curvature(whitener(), work_, work_);
        directions_.scale_gradient(curved_, work_);
        curved_.array() += penalty_ * search_.array();
        const double length = slope / dot(flat(search_), flat(curved_)).real();
        add_scaled(flat(scaled_), flat(search_), length);
        add_scaled(flat(descent_), flat(curved_), -length);
        if (length * slope < effort.least_progress * whitened_energy) {
            break;
        }
    }
    directions_.unscale(channel_.taps, scaled_);
    channel_.signatures.spread(channel_.taps);
}

void BatchFit::learn_priors() {
    // Both in units of a tap's estimation noise.
    constexpr double noise_threshold = 1.3;
    constexpr double least_prior = 0.05; // lets a tap that was dropped come back
    scaled_energy_ = energy(scaled_);
    // Each tap's power without its shrinkage.
    prior_ = (1 + (prior_ * effective_symbols_).inverse()).square() * effective_symbols_;
    prior_ *= scaled_.cwiseAbs2().rowwise().mean().array();
    prior_ = (prior_ - noise_threshold).max(least_prior) / effective_symbols_;
}

} // namespace gr::glrds::parametric
