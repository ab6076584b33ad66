#pragma once

#include "algebra.h"
#include "carriers.h"
#include "jump_detector.h"

namespace gr::glrds {

/// A state kept from the last packet must prove itself on the training of the next: carriers may
/// have jumped since, or the channel gone.
class KeptStateTrial {
public:
    /// Call at the start of each packet.
    void begin(bool state_was_kept) {
        running_ = state_was_kept;
        error_ = 0;
    }
    void end() { running_ = false; }
    bool running() const { return running_; }

    /// Whether a snapshot is far louder or quieter than those before: the kept state is then of
    /// another gain or another jammer.
    bool level_changed(double energy) const {
        return energy > level_.limit() || level_.mean() > level_ratio * energy;
    }
    void follow_level(double energy, bool first_snapshot) {
        if (first_snapshot) {
            level_.reset(energy);
        }
        level_.absorb(energy);
    }

    /// Call with each training symbol. The first sets the carriers' phases; the rest are the test.
    bool fails(std::int64_t index, const Vector& estimates, const Vector& references,
               Carriers& carriers) {
        if (index == 0) {
            realign(estimates, references, carriers);
            return false;
        }
        error_ += ((references - estimates).squaredNorm() - error_) / error_memory_symbols;
        running_ = index < trial_symbols;
        return error_ > failing_error * static_cast<double>(estimates.size());
    }

private:
    static constexpr double level_ratio = 6;
    static constexpr int trial_symbols = 32;
    static constexpr double error_memory_symbols = 4;
    /// For each user: half the error of an output of zero.
    static constexpr double failing_error = 0.5;
    /// The cosine of 37 degrees. A smaller phase error is left to the loop.
    static constexpr double aligned_cosine = 0.8;

    static void realign(const Vector& estimates, const Vector& references, Carriers& carriers) {
        for (int user = 0; user < estimates.size(); ++user) {
            const Complex match = estimates[user] * std::conj(references[user]);
            if (match.real() < aligned_cosine * std::abs(match)) {
                carriers.turn(user, match / std::abs(match));
            }
        }
    }

    JumpDetector level_{{level_ratio}};
    double error_ = 0;
    bool running_ = false;
};

} // namespace gr::glrds
