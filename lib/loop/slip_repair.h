#pragma once

#include "constellation.h"

namespace gr::glrds {

/// After a deep fade, decisions may lock on a turned constellation. Each pilot adds to the
/// log-likelihood of each such turn (a CUSUM test), and a clear winner is taken into the carrier.
/// The turned reference stays as it was, so the filter keeps what it has learnt.
class SlipRepair {
public:
    explicit SlipRepair(const Link& link) : constellation_(link), evidence_(link.users) {}

    void reset() { std::fill(evidence_.begin(), evidence_.end(), Evidence{}); }

    /// The turn that the user's carrier needs: 1 unless a slip is proven. `match` is the output
    /// times the conjugate pilot, and `llr_scale` is that of the user's bits.
    Complex turn_needed(int user, Complex match, double llr_scale) {
        const double weight = llr_scale / constellation_.amplitude() / 2;
        Evidence gained{};
        for (int turn = 1; turn < constellation_.symmetry(); ++turn) {
            gained[turn] = weight * (match * std::conj(Constellation::turns[turn]) - match).real();
        }
        const double strongest =
            std::max(most_nats_per_pilot, *std::max_element(gained.begin(), gained.end()));
        Evidence& evidence = evidence_[user];
        for (int turn = 1; turn < constellation_.symmetry(); ++turn) {
            evidence[turn] =
                std::max(0.0, evidence[turn] + gained[turn] * most_nats_per_pilot / strongest);
        }
        const auto best = std::max_element(evidence.begin(), evidence.end()) - evidence.begin();
        if (!(evidence[best] > proof_nats)) {
            return 1;
        }
        evidence = {};
        return Constellation::turns[best];
    }

private:
    using Evidence = std::array<double, Constellation::turns.size()>;

    /// One pilot, which an impulse may have hit, is never proof; two can be.
    static constexpr double most_nats_per_pilot = 7;
    static constexpr double proof_nats = 12;

    Constellation constellation_;
    std::vector<Evidence> evidence_;
};

} // namespace gr::glrds
