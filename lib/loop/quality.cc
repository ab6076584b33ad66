#include "quality.h"

#include <algorithm>
#include <array>

namespace gr::glrds {
namespace {

constexpr int steps = 128;
constexpr double noise_alone = 2 / M_PI;

/// (E|y|)^2 for y normal, with E y^2 = 1 and (E y)^2 = share.
double folded_ratio(double share) {
    const double spread = std::sqrt(2 * (1 - share));
    const double z = std::sqrt(share) / spread;
    return std::pow(spread * std::exp(-z * z) / std::sqrt(M_PI) + std::sqrt(share) * std::erf(z),
                    2);
}

/// The inverse of `folded_ratio`.
double signal_share(double ratio) {
    static const auto table = [] {
        std::array<double, steps + 1> shares{};
        for (int i = 1; i <= steps; ++i) {
            const double wanted = noise_alone + (1 - noise_alone) * i / steps;
            for (int bit = 1; bit < 50; ++bit) {
                const double trial = shares[i] + std::ldexp(1.0, -bit);
                shares[i] = folded_ratio(trial) <= wanted ? trial : shares[i];
            }
        }
        return shares;
    }();
    const double place = std::clamp((ratio - noise_alone) / (1 - noise_alone), 0.0, 1.0) * steps;
    const int below = std::min(static_cast<int>(place), steps - 1);
    return table[below] + (place - below) * (table[below + 1] - table[below]);
}

} // namespace

Quality::Quality(const Link& link)
    : constellation_(link), match_(std::size_t{2} * link.users), magnitude_(match_),
      power_(match_) {}

void Quality::reset() {
    weight_ = known_weight_ = 0;
    for (std::vector<double>* means : {&match_, &magnitude_, &power_}) {
        std::fill(means->begin(), means->end(), 0.0);
    }
}

void Quality::add(const Complex* outputs, const Complex* known, double age) {
    // Means reach back a quarter of the packet while the filter is still improving.
    constexpr double first_memory_symbols = 4;
    constexpr double longest_memory_symbols = 64;
    const double rate = 1 / std::min(first_memory_symbols + age / 4, longest_memory_symbols);
    // An impulse must not blind the fit for hundreds of symbols.
    constexpr double largest_part = 3;
    const auto* parts = reinterpret_cast<const double*>(outputs);
    const std::size_t count = match_.size();
    weight_ += rate * (1 - weight_);
    for (std::size_t i = 0; i < count; ++i) {
        const double magnitude = std::min(std::abs(parts[i]), largest_part);
        magnitude_[i] += rate * (magnitude - magnitude_[i]);
        power_[i] += rate * (magnitude * magnitude - power_[i]);
    }
    if (known != nullptr) {
        const auto* bits = reinterpret_cast<const double*>(known);
        known_weight_ += rate * (1 - known_weight_);
        for (std::size_t i = 0; i < count; ++i) {
            const double match =
                std::copysign(1.0, bits[i]) * std::clamp(parts[i], -largest_part, largest_part);
            match_[i] += rate * (match - match_[i]);
        }
    } else if (known_weight_ > 0) {
        // Left to decay for ever, these would reach the slow, denormal numbers.
        const double keep = known_weight_ > 1e-12 ? 1 - rate : 0;
        known_weight_ *= keep;
        for (double& match : match_) {
            match *= keep;
        }
    }
}

Quality::Fit Quality::fit(std::ptrdiff_t user) const {
    const auto per_bit = [&](const std::vector<double>& means) {
        return constellation_.bits() == 2 ? (means[2 * user] + means[2 * user + 1]) / 2
                                          : means[2 * user];
    };
    const double magnitude = per_bit(magnitude_);
    if (!(per_bit(power_) > 1e-30)) {
        return {0, 1};
    }
    const double inverse_weight = 1 / weight_;
    const double power = per_bit(power_) * inverse_weight;
    const double blind_gain =
        std::sqrt(power * signal_share(magnitude * magnitude * inverse_weight / per_bit(power_)));
    const double gain =
        std::max(per_bit(match_) + (weight_ - known_weight_) * blind_gain, 0.0) * inverse_weight;
    // The weight still missing at the start counts as noise, so a few lucky outputs prove nothing.
    return {gain, std::max(power - gain * gain * weight_, 1e-6 * power)};
}

double Quality::sinr_db(std::ptrdiff_t user) const {
    constexpr double least_sinr = 1e-3;
    return 10 * std::log10(std::max(fit(user).bit_snr() * constellation_.bits() / 2, least_sinr));
}

} // namespace gr::glrds
