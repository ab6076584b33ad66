#pragma once

#include "phase_errors.h"
#include "shape.h"

namespace gr::glrds::parametric {

/// What the carrier loops' one predicted phase a symbol leaves out. Left in the residual, a strong
/// user's share of that would be modelled as a jammer, and would drown weaker users near it.
class CarrierModel {
public:
    explicit CarrierModel(int users) : errors_(users), references_(users), advance_(users) {}

    void reset() {
        errors_.reset();
        advance_.setOnes();
        symbols_ = 0;
    }

    void add(const Symbol& symbol, const Complex* estimate, const Complex* reference) {
        constexpr double longest_memory = 32; // symbols
        const double rate = 1 / std::min(++symbols_, longest_memory);
        errors_.add(estimate, reference);
        for (int user = 0; user < references_.size(); ++user) {
            advance_[user] += rate * (symbol.advance[user] - advance_[user]);
            references_[user] = reference[user];
            if (const double share = errors_.share(user); share > 0) {
                const double error = (estimate[user] * std::conj(reference[user])).imag();
                references_[user] *= PhaseErrors::small_turn(share * std::clamp(error, -1.0, 1.0));
            }
        }
    }

    /// The last K references, each turned towards the phase at which its symbol was measured.
    const Complex* references() const { return references_.data(); }
    /// Phasors, not quite of unit size: how far each carrier has lately turned in a symbol.
    const Vector& advance() const { return advance_; }

private:
    PhaseErrors errors_;
    Vector references_;
    Vector advance_;
    double symbols_ = 0;
};

} // namespace gr::glrds::parametric
