// Parameters and small algebra that the reduced-rank receivers share.
#pragma once

#include "algebra.h"

#include <stdexcept>

namespace gr::glrds {

/// A low rank already keeps noise out, so `auto` loads such a filter less than a full-rank one.
constexpr double low_rank_loading_scale = 0.4;

/// The setting `rank`, or `for_word` if it is a word. Refuses more dimensions than a snapshot has.
inline int checked_rank(const Link& link, const Settings& settings, int for_word) {
    const int size = link.snapshot_size();
    if (settings.numbers("rank").empty()) {
        return std::clamp(for_word, 1, size);
    }
    if (settings.whole("rank") > size) {
        throw std::invalid_argument("rank must be at most " + std::to_string(size) +
                                    ", the size of a snapshot, not " + settings.text("rank"));
    }
    return settings.whole("rank");
}

inline Parameter passes_parameter(const std::string& default_value, const std::string& help) {
    return {"passes", Parameter::whole, default_value, 1, 1000, {}, true, help};
}

inline double squared_norm(const ConstView& column) {
    return dot(column, column).real();
}

/// Take from `column` its part in the span of the orthonormal `basis`, and return the length of
/// the rest, or 0 if only rounding is left. `scratch` holds a number for each column of the basis.
inline double project_out(const View& column, const ConstView& basis, Vector& scratch) {
    const View parts = scratch.head(basis.cols);
    // If most of the column cancels, what is left is not yet orthogonal. Twice is enough.
    for (int attempt = 0; attempt < 2; ++attempt) {
        inner_products(parts, basis, column);
        subtract_product(column, basis, plain(parts));
        const double left = squared_norm(column);
        if (4 * left > squared_norm(parts)) {
            return std::sqrt(left);
        }
    }
    return 0;
}

/// Solve a x = b for a Hermitian a. `system` holds a's lower triangle with the row b^H below it,
/// and is used up. If a is singular, `x` is left alone and the result is false.
inline bool solve_stacked(const View& system, const View& x) {
    if (!cholesky(system)) {
        return false;
    }
    const View answer = system.block(system.cols, 0, 1, system.cols);
    divide_by_lower(answer, system);
    assign_adjoint(x, answer);
    return true;
}

} // namespace gr::glrds
