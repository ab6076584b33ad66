#pragma once

#include "jump_detector.h"

#include <gnuradio/glrds/filter.h>

#include <algorithm>
#include <cstdint>

namespace gr::glrds {

/// When to solve: at every symbol of a fresh state, then ever less often, down to once in `most`.
/// A jump in the error, as when a jammer appears, brings the quick pace back.
class Schedule {
public:
    /// The interval between solves is at most the age of the state over `pace`.
    Schedule(int most, int pace) : most_(most), pace_(pace), longest_(most) {}

    void reset() {
        jumps_.reset();
        waited_ = 0;
        since_jump_ = aftermath_symbols;
        age_ = 0;
        coarse_ = false;
    }

    /// A short memory is chosen to follow fast changes, so keep the interval within a `share` of
    /// it.
    void fit_memory(double forget, double share) {
        longest_ =
            static_cast<int>(std::clamp(share / std::max(1 - forget, 1e-9), 1.0, 1.0 * most_));
    }
    /// The interval at this age, outside coarse training.
    int usual_interval() const {
        return static_cast<int>(std::min<std::int64_t>(age_ / pace_, longest_));
    }

    /// Call once a symbol with its mean squared error over the users.
    bool due(const Symbol& symbol, double error) {
        const bool jumps = jumps_.observe(error) && age_ > pace_;
        since_jump_ = jumps ? 0 : std::min(since_jump_ + 1, aftermath_symbols);
        age_ = jumps ? pace_ : age_ + 1;
        coarse_ = symbol.coarse_symbols > 0 && most_ > 1;
        ++waited_;
        const bool due = coarse_ && !jumped() ? waited_ >= coarse_interval() || ends_a_stage(symbol)
                                              : waited_ >= usual_interval();
        waited_ = due ? 0 : waited_;
        return due;
    }

    /// Whether this is training whose outputs nobody needs.
    bool coarse() const { return coarse_; }
    /// Whether the error jumped in the last few symbols.
    bool jumped() const { return since_jump_ < aftermath_symbols; }
    /// Symbols since the start or the last jump.
    std::int64_t age() const { return age_; }

private:
    /// Coarse training still needs outputs that are good enough for the carrier loops and for the
    /// settings that are `auto`. So it solves at its end, at half that age, at a quarter, and so
    /// on, and in smaller steps while the carriers pull in.
    bool ends_a_stage(const Symbol& symbol) const {
        std::int64_t end = age_ + symbol.coarse_symbols - 1;
        while (end > age_ && end >= first_stage_symbols) {
            end = end > pull_in_symbols ? end / 2 : end * 2 / 3;
        }
        return end == age_;
    }

    /// A filter with so small an error has more to lose from its lag, and from the carriers'
    /// jitter.
    std::int64_t coarse_interval() const {
        constexpr double small_error = 0.01;
        constexpr int pace = 8;
        return jumps_.mean() < small_error ? std::min<std::int64_t>(age_ / pace, most_) : most_;
    }

    /// Well clear of the spread of a single user's errors, and large enough to upset decisions.
    static constexpr JumpDetector::Rule error_jump{12, 0.25};
    static constexpr int aftermath_symbols = 4;
    static constexpr int first_stage_symbols = 8; ///< the first solve comes before this age
    static constexpr int pull_in_symbols = 64;

    int most_;
    int pace_;
    int longest_;
    int waited_ = 0;
    bool coarse_ = false;
    int since_jump_ = aftermath_symbols;
    std::int64_t age_ = 0;
    JumpDetector jumps_{error_jump};
};

} // namespace gr::glrds
