#include "auto_memory.h"
#include "knob.h"

namespace gr::glrds {
namespace {

/// Suits f_d T = 1e-4 at 12 dB.
constexpr double first_memory_symbols = 200;
constexpr double shortest_memory_symbols = 12;
constexpr double longest_memory_symbols = 4096;
/// Samples of the lag in each memory. More would cost time and add little.
constexpr double samples_per_memory = 48;
constexpr double sparsest_sampling = 8;

} // namespace

AutoMemory::AutoMemory(int users, int size) : smoothed_(users, size), smoothed_estimates_(users) {}

void AutoMemory::reset() {
    smoothed_.setZero();
    memory_ = knob("M0", first_memory_symbols);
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

void AutoMemory::review(const ConstView& rows, double weight, double age) {
    const double span = std::max(std::min(weight, age), 1.0);
    const double start = knob("ST", 40);
    const double share = std::min(symbols_ / span * (age < start ? 4 : knob("SM", 1)), 1.0);
    if (sampled_ > 0) {
        const double power = lead_power_ / sampled_;
        usual_lead_power_ += std::min(symbols_ / 16.0, 1.0) * (power - usual_lead_power_);
        if (age >= start && usual_lead_power_ > 0) {
            const double lag = lead_times_error_ / sampled_ / std::max(usual_lead_power_, power / 2) - knob("B", 0);
            const double step = knob("G", 1) * std::min(symbols_ / std::min(span, knob("SP", 256)), 0.5) * std::clamp(lag, -2.0, 2.0);
            memory_ = std::clamp(memory_ * std::exp(-step), shortest_memory_symbols,
                                 longest_memory_symbols);
        }
    }
    assign(smoothed_, smoothed_, 1 - share);
    for (int col = 0; col < rows.cols; ++col) {
        add_scaled(smoothed_.col(col), rows.block(0, col, rows.rows, 1), share);
    }
    lead_times_error_ = lead_power_ = 0;
    symbols_ = sampled_ = 0;
    sample_every_ = static_cast<int>(std::clamp(span / samples_per_memory, 1.0, sparsest_sampling));
}

} // namespace gr::glrds
