// Weighted sums of rows, which filtering, despreading and correlating all come down to.
#pragma once

#include "kernels.h"
#include "lanes.h"

#include <algorithm>
#include <array>
#include <vector>

namespace gr::glrds::sync {

/// Rows of complex values, each given by where its real parts start.
template <class Float>
struct RowsOf {
    std::vector<Float*> starts;
    Index to_imag; ///< How many floats on the imaginary parts lie.
};

/// out[o][n] = the sum over t of weights[o][t] in[t][n], for n < count.
void combine(const Sample* weights, const RowsOf<const float>& in, const RowsOf<float>& out,
             Index count);

} // namespace gr::glrds::sync
