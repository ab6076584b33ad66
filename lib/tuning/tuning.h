#pragma once

#include "auto_loading.h"
#include "auto_memory.h"
#include "noise_floor.h"

#include <optional>

namespace gr::glrds {

/// The settings `forget` and `loading` of a least-squares receiver: as given, or found from the
/// data.
class Tuning {
public:
    static Parameter forget_parameter();
    static Parameter loading_parameter();

    /// The filter's inputs have `size` entries. `auto` takes `loading_scale` times the loading
    /// that suits plain least squares.
    /// A filter that starts from a good guess is fitted `head_start` times as soon.
    Tuning(const Link& link, int size, double loading_scale, double head_start = 1);

    void reset();
    void retune(const Settings& settings);

    /// Call once a symbol. It is `age` symbols since the start or the last jump in the error.
    void observe(const Symbol& symbol, const Complex* input, const Complex* estimates,
                 const Complex* references, std::int64_t age);
    /// Call before each solve with the filter that gave those estimates, W^H, K x n, and the number
    /// of symbols in its sums. Each user's filter has `taps` taps.
    void review(const Matrix& rows, double weight, int taps);

    double forget() const { return forget_ ? *forget_ : 1 - 1 / auto_memory_.memory(); }
    /// What to add to the covariance's diagonal. A number for `loading` counts `nominal_taps`;
    /// `auto` counts the `taps` that each user's filter has now.
    double delta(int nominal_taps, int taps) const;
    double noise_floor() const { return floor_.value(); }

private:
    std::optional<double> forget_;
    std::optional<double> loading_;
    double loading_scale_;
    double head_start_;
    double age_ = 0;
    double symbols_ = 0;
    NoiseFloor floor_;
    AutoLoading auto_loading_;
    AutoMemory auto_memory_;
};

} // namespace gr::glrds
