#pragma once

#include "carriers.h"
#include "constellation.h"

namespace gr::glrds {

/// A link without training starts on each code's matched filter, at delay L / 2 on antenna 0.
/// Its decisions teach the receiver, which takes over once it agrees with them more closely.
class BlindStart {
public:
    explicit BlindStart(const Link& link) : link_(link), constellation_(link), power_(link.users) {}

    void reset() {
        age_ = 0;
        receiver_lead_ = 0;
        active_ = link_.training.empty();
    }

    bool active() const { return active_; }

    /// Put the matched filters' K estimates in the place of the receiver's. The first symbol also
    /// sets the carriers' phases.
    void replace(Complex* estimates, const Complex* snapshot, Carriers& carriers) {
        double lead = 0;
        for (int user = 0; user < link_.users; ++user) {
            const Complex matched = matched_filter(user, snapshot);
            if (age_ == 0 && matched != 0.0) {
                carriers.turn(user, matched * std::conj(constellation_.decide(matched)));
            }
            const Complex phase = carriers.phase()[user];
            const Complex reference = constellation_.decide(matched * std::conj(phase)) * phase;
            lead += std::norm(reference - matched) - std::norm(reference - estimates[user]);
            estimates[user] = matched;
        }
        receiver_lead_ = lead_forget * receiver_lead_ + lead;
        ++age_;
        active_ = age_ < fewest_symbols || (age_ < most_symbols && receiver_lead_ < 0);
    }

private:
    static constexpr int fewest_symbols = 16;
    static constexpr int most_symbols = 64;
    static constexpr double lead_forget = 0.9;

    /// The output, scaled to unit mean power.
    Complex matched_filter(int user, const Complex* snapshot) {
        const Complex* code = &link_.codes[static_cast<std::size_t>(user) * link_.chips];
        Complex sum = 0;
        for (std::ptrdiff_t n = 0; n < link_.chips; ++n) {
            sum += std::conj(code[n]) * snapshot[(link_.channel_chips / 2 + n) * link_.antennas];
        }
        power_[user] = (power_[user] * age_ + std::norm(sum)) / (age_ + 1);
        return power_[user] > 0 ? sum / std::sqrt(power_[user]) : 0.0;
    }

    const Link& link_;
    Constellation constellation_;
    std::vector<double> power_;
    int age_ = 0;
    /// The matched filters' recent squared error, less the receiver's.
    double receiver_lead_ = 0;
    bool active_ = false;
};

} // namespace gr::glrds
