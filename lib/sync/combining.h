// Weighted sums of rows, which filtering, despreading and correlating all come down to.
#pragma once

#include "kernels.h"
#include "lanes.h"

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

namespace gr::glrds::sync {

/// Rows of complex values, each given by where its real parts start.
template <class Float>
struct RowsOf {
    std::vector<Float*> starts;
    Index to_imag; ///< How many floats on the imaginary parts lie.
};

/// Room for rows that each start on a cache line. The values start out undefined.
class Scratch {
public:
    Scratch(Index count, Index length)
        : rows{{}, (length / line + 1) * line},
          storage_(new Line[2 * count * rows.to_imag / line]) { // NOLINT(modernize-make-unique)
        for (Index row = 0; row < count; ++row) {
            rows.starts.push_back(reinterpret_cast<float*>(storage_.get()) +
                                  2 * row * rows.to_imag);
        }
    }

    RowsOf<float> rows;

private:
    static constexpr Index line = 16;
    struct alignas(line * sizeof(float)) Line {
        std::array<float, line> values;
    };
    std::unique_ptr<Line[]> storage_; // NOLINT(modernize-avoid-c-arrays)
};

/// out[o][n] = the sum over t of weights[o][t] in[t][n], for n < count.
void combine(const Sample* weights, const RowsOf<const float>& in, const RowsOf<float>& out,
             Index count);

} // namespace gr::glrds::sync
