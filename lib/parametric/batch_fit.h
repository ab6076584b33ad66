#pragma once

#include "channel.h"
#include "record.h"
#include "tap_coupling.h"

#include <array>

namespace gr::glrds::parametric {

/// The start of a packet: channel and interference fitted in turn to all the chips so far.
///
/// The interference goes first, while the taps are still zero, so that no jammer enters them.
/// The taps then take a few conjugate-gradient steps towards the minimum of
///
///     sum |e[n]|^2 + sum |scaled tap|^2 / prior,
///
/// and each tap's prior variance is learnt from the result. Each call goes on from the last.
///
/// That has a false optimum. Strong users on one channel are as predictable as a jammer, so the
/// whitener removes them, their taps look like noise, and the priors hold the taps at zero. Least
/// squares without priors has no such optimum. It is tried as soon as there are enough chips, and
/// again at the end, and is taken if it leaves a clearly smaller innovation.
class BatchFit {
public:
    /// Reads `record`, writes `channel`, and works in the other two. All must outlive the fit.
    BatchFit(const Shape& shape, Orders orders, Record& record, Channel& channel,
             Directions& directions, TapCoupling& coupling);

    void reset();
    /// A `thorough` call takes more steps: the tracker is slow where the problem is ill
    /// conditioned.
    void refine(bool last, bool thorough);

    bool has_result() const { return chips_ > 0; }
    const Whitener& whitener() const { return whiteners_[chosen_]; }
    const LagCovariance& covariance() const { return covariance_; }
    /// How many symbols the taps have in effect been averaged over, given that they compete.
    double effective_symbols() const { return effective_symbols_; }
    /// The factor by which the taps' errors raise the noise.
    double noise_rise() const { return symbols() / effective_symbols_; }

private:
    /// When conjugate gradients stop.
    struct Effort {
        int most_steps;
        /// The share of the whitened residual that a step must remove to be followed by another.
        double least_progress;
    };

    double symbols() const { return chips_ / static_cast<double>(shape_.chips); }
    void choose_whitener(const ConstView& residual);
    void fit_whiteners(const ConstView& residual);
    void fit_with_priors(bool thorough);
    /// Returns whether its result was taken.
    bool fit_without_priors();
    /// Express the taps and their coupling in the units of the present whitener.
    void rescale();
    void find_effective_symbols();
    void minimise(Effort effort);
    void learn_priors();

    Shape shape_;
    Orders orders_;
    Record& record_;
    Channel& channel_;
    Directions& directions_;
    TapCoupling& coupling_;

    LagCovariance covariance_;
    /// The full model, and one of the lowest order. A sweep fits the first well and then leaves
    /// its notch, so the one that better predicted new chips is used.
    std::array<Whitener, 2> whiteners_;
    std::size_t chosen_ = 0;
    double full_model_lead_ = 0; ///< in nats a chip
    double chips_ = 0;
    double effective_symbols_ = 0;
    double scaled_energy_ = 0;
    Eigen::ArrayXd prior_;
    Eigen::ArrayXXd penalty_;

    bool tried_without_priors_ = false;
    LagCovariance trial_covariance_;
    Whitener trial_whitener_;
    Matrix taps_before_trial_;

    Matrix scaled_;
    Matrix descent_;
    Matrix preconditioned_;
    Matrix search_;
    Matrix curved_;
    Matrix work_;
};

} // namespace gr::glrds::parametric
