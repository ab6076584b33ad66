#pragma once

#include "phase_errors.h"

#include <algorithm>

namespace gr::glrds {

/// One second-order phase loop per user. It turns the reference, so no filter has to follow.
class Carriers {
public:
    explicit Carriers(int users)
        : phase_(users, 1.0), advance_(users, 1.0), given_(users, 1.0), gain_cut_(users),
          least_gain_(users) {}

    const Complex* phase() const { return phase_.data(); }
    const Complex* advance() const { return advance_.data(); }

    void reset() {
        std::fill(phase_.begin(), phase_.end(), 1.0);
        std::fill(advance_.begin(), advance_.end(), 1.0);
        std::fill(given_.begin(), given_.end(), 1.0);
        std::fill(gain_cut_.begin(), gain_cut_.end(), 0.0);
        std::fill(least_gain_.begin(), least_gain_.end(), 0.0);
    }

    void set_offset(int user, double cycles) {
        advance_[user] = given_[user] = std::polar(1.0, 2 * M_PI * cycles);
    }
    void return_to_given_offset(int user) { advance_[user] = given_[user]; }
    void return_to_given_offsets() { advance_ = given_; }
    double offset(int user) const { return std::arg(advance_[user]) / (2 * M_PI); }
    void turn(int user, Complex phasor) { phase_[user] *= phasor; }

    /// The gain of loops that settle at `settled_gain`, when they are `age` symbols old.
    static double gain_at(double age, double settled_gain) {
        const double widening = pull_in_symbols / (age + pull_in_head_start_symbols);
        return std::min(settled_gain * std::max(1.0, widening), widest_gain);
    }

    /// Wrong decisions would walk a weak user's loop into a slip. So on decisions the loop gain
    /// falls with the SNR of the user's bits, unless that user shows a clear offset of its own.
    void set_snr(int user, double snr) {
        const double share = snr * snr / (snr * snr + half_gain_snr * half_gain_snr);
        const double stray = (advance_[user] * std::conj(given_[user])).imag();
        gain_cut_[user] =
            std::abs(stray) < clear_offset ? 1 - std::max(least_gain_share, share) : 0;
    }

    /// Phase noise, or an offset not yet pulled in, can be most of a strong user's error. That
    /// user's loop then widens to the Kalman gain.
    void widen_for(const PhaseErrors& errors) {
        for (std::size_t k = 0; k < least_gain_.size(); ++k) {
            least_gain_[k] = std::min(errors.share(static_cast<int>(k)), widest_gain);
        }
    }

    /// Move on one symbol. `errors` are Im(output conj(symbol)), about the phase errors in radians.
    void follow(const double* errors, double gain, bool known) {
        const double deciding = known ? 0 : 1;
        const std::size_t users = phase_.size();
        auto* phases = reinterpret_cast<double*>(phase_.data());
        auto* advances = reinterpret_cast<double*>(advance_.data());
        const auto* given = reinterpret_cast<const double*>(given_.data());
        const double* cuts = gain_cut_.data();
        const double* least_gains = least_gain_.data();
        const double running = gain > 0 ? 1 : 0;
        // In real numbers and with no branch, so that the compiler takes several users at once.
#pragma GCC ivdep
        for (std::size_t k = 0; k < users; ++k) {
            const Phasor advance{advances[2 * k], advances[2 * k + 1]};
            const double stray = advance.imag * given[2 * k] - advance.real * given[2 * k + 1];
            const double cut = deciding * cuts[k];
            const double own_gain = std::max(gain * (1 - cut), running * least_gains[k]);
            const double limited = std::min(std::max(errors[k], -1.0), 1.0) * own_gain;
            const Phasor faster =
                advance.nudged(limited * own_gain / 4 - cut * cut * stray * return_rate);
            const Phasor phase =
                Phasor{phases[2 * k], phases[2 * k + 1]}.times(faster).nudged(limited);
            advances[2 * k] = faster.real;
            advances[2 * k + 1] = faster.imag;
            phases[2 * k] = phase.real;
            phases[2 * k + 1] = phase.imag;
        }
    }

private:
    /// The loops start (400 / 80) times as wide as they end, to pull in an offset of 1% of the
    /// symbol rate, and have narrowed by symbol 320.
    static constexpr double pull_in_symbols = 400;
    static constexpr double pull_in_head_start_symbols = 80;
    static constexpr double widest_gain = 0.5;
    /// On decisions, the gain is halved at this SNR of a bit, and falls to a tenth at the least.
    static constexpr double half_gain_snr = 2;
    static constexpr double least_gain_share = 0.1;
    /// An offset further than this from the given one is the user's own, in radians a symbol.
    static constexpr double clear_offset = 3e-3;
    /// How fast the offset of a loop without gain returns to the given one, per symbol.
    static constexpr double return_rate = 0.02;

    struct Phasor {
        double real;
        double imag;

        Phasor times(Phasor other) const {
            return {real * other.real - imag * other.imag, real * other.imag + imag * other.real};
        }
        /// Turned by a small angle and drawn back to unit length, with no trigonometry.
        Phasor nudged(double angle) const {
            const Phasor turned = times({1 - angle * angle / 2, angle});
            const double scale = 1.5 - (turned.real * turned.real + turned.imag * turned.imag) / 2;
            return {turned.real * scale, turned.imag * scale};
        }
    };

    std::vector<Complex> phase_;
    std::vector<Complex> advance_;
    std::vector<Complex> given_;
    std::vector<double> gain_cut_; ///< the share of its gain that a loop gives up on decisions
    std::vector<double> least_gain_;
};

} // namespace gr::glrds
