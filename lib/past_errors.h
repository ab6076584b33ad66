#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::glrds {

/// Ranks candidate filters by their recent errors on symbols that they had not been fitted to.
class PastErrors {
public:
    explicit PastErrors(int candidates) : sums_(candidates) {}

    void reset() { std::fill(sums_.begin(), sums_.end(), 0.0); }

    /// Age the sums by `symbols`. The memory is a quarter of the state's `age`, within limits.
    void fade(int symbols, double age) {
        constexpr double shortest_memory_symbols = 4;
        constexpr double longest_memory_symbols = 64;
        const double keep = std::exp(
            -symbols / std::clamp(age / 4, shortest_memory_symbols, longest_memory_symbols));
        for (double& sum : sums_) {
            sum *= keep;
        }
    }

    void add(int candidate, double squared_error) { sums_[candidate] += squared_error; }

    /// The first that is within the fraction `margin` of the best. Candidates that are the same
    /// filter differ by rounding, which must not decide.
    int best(double margin = 1e-6) const {
        const double enough = *std::min_element(sums_.begin(), sums_.end()) * (1 + margin);
        const auto first =
            std::find_if(sums_.begin(), sums_.end(), [=](double sum) { return sum <= enough; });
        return first == sums_.end() ? 0 : static_cast<int>(first - sums_.begin());
    }

private:
    std::vector<double> sums_;
};

} // namespace gr::glrds
