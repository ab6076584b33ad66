#include "auto_memory.h"

namespace gr::glrds {
namespace {

/// Between what suits f_d T = 1e-4 and 1e-3, at 12 dB.
constexpr double first_memory_symbols = 140;
constexpr double longest_memory_symbols = 4096;
/// Samples of the lag in each memory. More would cost time and add little.
constexpr double samples_per_memory = 24;
constexpr double sparsest_sampling = 8;
/// Until this age a filter still converges, which would pass for trailing a fade.
constexpr double converging_symbols = 40;

/// A filter that learns from its own decisions confirms them, so a short memory always looks good
/// to it. Below about this memory, in symbols, wrong decisions soon draw it away from its user.
double shortest_memory(int taps) {
    constexpr double at_least = 32;
    constexpr double per_tap = 0.25;
    constexpr double at_most = 64;
    return std::min(at_least + per_tap * taps, at_most);
}

} // namespace

AutoMemory::AutoMemory(int users, int size) : smoothed_(users, size), smoothed_estimates_(users) {}

void AutoMemory::reset() {
    smoothed_.setZero();
    memory_ = first_memory_symbols;
    lead_times_error_ = lead_power_ = usual_lead_power_ = 0;
    symbols_ = sampled_ = 0;
    sample_every_ = 1;
}

void AutoMemory::observe(const Complex* input, const Complex* estimates,
                         const Complex* references) {
    if (symbols_++ % sample_every_ != sample_every_ / 2) {
        return;
    }
    multiply(smoothed_estimates_, smoothed_, plain(ConstView(input, smoothed_.cols())));
    for (Eigen::Index user = 0; user < smoothed_.rows(); ++user) {
        const Complex lead = estimates[user] - smoothed_estimates_[user];
        lead_times_error_ += (std::conj(lead) * (references[user] - estimates[user])).real();
        lead_power_ += std::norm(lead);
    }
    ++sampled_;
}

void AutoMemory::move_against_lag(double span, int taps) {
    // A lag of 1 that lasts for one memory, or this many symbols if fewer, shortens it by e^-gain.
    constexpr double gain = 2;
    constexpr double slowest_response_symbols = 256;
    constexpr double largest_share = 0.5;
    constexpr double largest_lag = 2;
    const double power = std::max(usual_lead_power_, lead_power_ / sampled_ / 2);
    const double lag = std::clamp(lead_times_error_ / sampled_ / power, -largest_lag, largest_lag);
    const double share =
        std::min(symbols_ / std::min(span, slowest_response_symbols), largest_share);
    memory_ = std::clamp(memory_ * std::exp(-gain * share * lag), shortest_memory(taps),
                         longest_memory_symbols);
}

void AutoMemory::review(const Matrix& rows, double weight, double age, int taps) {
    constexpr double lead_power_memory_symbols = 16;
    constexpr double catch_up = 4; // how much quicker the copy follows a converging filter
    const double span = std::max(std::min(weight, age), 1.0);
    const bool converging = age < converging_symbols;
    if (sampled_ > 0) {
        const double rate = std::min(symbols_ / lead_power_memory_symbols, 1.0);
        usual_lead_power_ += rate * (lead_power_ / sampled_ - usual_lead_power_);
        if (!converging && usual_lead_power_ > 0) {
            move_against_lag(span, taps);
        }
    }
    const double share = std::min(symbols_ / span * (converging ? catch_up : 1), 1.0);
    const ConstView whole(rows.data(), rows.size());
    const View smoothed(smoothed_.data(), smoothed_.size());
    assign(smoothed, smoothed, 1 - share);
    add_scaled(smoothed, whole, share);
    lead_times_error_ = lead_power_ = 0;
    symbols_ = sampled_ = 0;
    sample_every_ = static_cast<int>(std::clamp(span / samples_per_memory, 1.0, sparsest_sampling));
}

} // namespace gr::glrds
