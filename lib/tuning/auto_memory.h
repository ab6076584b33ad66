#pragma once

#include "algebra.h"

namespace gr::glrds {

/// Finds the memory, 1 / (1 - forget), at which a filter errs least.
///
/// It keeps a copy of the filter that is smoothed over one more memory. The filter's lead on that
/// copy, d = (W - smoothed W)^H r, is how its output would move if the memory were shorter. So
///
///     lag = sum of Re(conj(d) error) / sum of |d|^2
///
/// is near 1 if the filter trails a fading channel, near -1 if it only follows noise, and 0 at the
/// best memory. The memory's logarithm moves against it. This needs only the filter's weights and
/// outputs, however they were solved.
class AutoMemory {
public:
    AutoMemory(int users, int size);

    void reset();
    /// Call once a symbol with its input (n entries), and its K estimates and references.
    void observe(const Complex* input, const Complex* estimates, const Complex* references);
    /// Call before each solve with the filter that gave those estimates, W^H, K x n. Its sums hold
    /// `weight` symbols, and it is `age` symbols since the start or the last jump in the error.
    /// Each user's filter has `taps` taps.
    void review(const Matrix& rows, double weight, double age, int taps);
    /// In symbols.
    double memory() const { return memory_; }

private:
    void move_against_lag(double span, int taps);

    Matrix smoothed_;
    Vector smoothed_estimates_;
    double memory_ = 0;
    double lead_times_error_ = 0; ///< summed since the last review
    double lead_power_ = 0;       ///< likewise
    double usual_lead_power_ = 0; ///< for each symbol
    int symbols_ = 0;             ///< since the last review
    int sampled_ = 0;
    int sample_every_ = 1;
};

} // namespace gr::glrds
