#pragma once

#include <gnuradio/glrds/link.h>

#include <algorithm>
#include <vector>

namespace gr::glrds {

/// Measures how much of each user's error is an error of carrier phase.
///
/// Noise moves an estimate as far along its reference as across it, while a phase error moves it
/// only across. So the phase's share of the error across is 1 - along / across, in mean powers.
/// That is also the gain of a Kalman filter for the phase.
class PhaseErrors {
public:
    explicit PhaseErrors(int users) : along_(users), across_(users) {}

    void reset() {
        std::fill(along_.begin(), along_.end(), 0.0);
        std::fill(across_.begin(), across_.end(), 0.0);
        symbols_ = 0;
    }

    /// K of each. A reference has unit size, or is 0.
    void add(const Complex* estimate, const Complex* reference) {
        const double rate = 1 / std::min(1 + memory_per_symbol * symbols_++, longest_memory);
        for (std::size_t k = 0; k < along_.size(); ++k) {
            const Complex match = estimate[k] * std::conj(reference[k]);
            const double along = match.real() - small_turn(match.imag()).real();
            along_[k] += rate * (std::min(along * along, 1.0) - along_[k]);
            across_[k] += rate * (std::min(match.imag() * match.imag(), 1.0) - across_[k]);
        }
    }

    /// From 0 to 1. It is 0 until the phase error stands clear of the noise.
    double share(int user) const {
        const double noise = margin * along_[user];
        const bool clear = across_[user] > noise && along_[user] < most_noise;
        return clear && symbols_ > fewest_symbols ? 1 - noise / across_[user] : 0;
    }

    /// The unit phasor with this sine, to second order.
    static Complex small_turn(double sine) { return {1 - sine * sine / 2, sine}; }

private:
    /// The means reach back an eighth of the symbols so far, since the first errors are the
    /// largest.
    static constexpr double memory_per_symbol = 0.125;
    static constexpr double longest_memory = 32; ///< symbols
    static constexpr double fewest_symbols = 16;
    /// Such short means scatter, so the noise is counted this many times.
    static constexpr double margin = 3;
    /// Along the reference. Below an SINR of 17 dB, a false alarm costs more than a true one gains.
    static constexpr double most_noise = 0.01;

    std::vector<double> along_;
    std::vector<double> across_;
    double symbols_ = 0;
};

} // namespace gr::glrds
