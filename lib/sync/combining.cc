#include "combining.h"

namespace gr::glrds::sync {
namespace {

// Loads that straddle cache lines cost more than the arithmetic, so several outputs share each.
constexpr Index most_outputs = 4;

struct Job {
    const Sample* weights;
    const RowsOf<const float>& in;
    float* const* out;
    Index out_to_imag;
};

template <class L, int Outputs, int Vectors, bool RealWeights>
GLRDS_INLINE inline void combine_tile(const Job& job, Index first) {
    // NOLINTBEGIN(modernize-avoid-c-arrays): a template argument would lose the vector attribute.
    typename L::Vector real[Outputs][Vectors] = {};
    typename L::Vector imag[Outputs][Vectors] = {};
    // NOLINTEND(modernize-avoid-c-arrays)
    const auto terms = static_cast<Index>(job.in.starts.size());
    for (Index t = 0; t < terms; ++t) {
        const float* row = job.in.starts[t] + first;
#pragma GCC unroll 8
        for (int v = 0; v < Vectors; ++v) {
            const typename L::Vector x = L::once(row + v * L::width);
            const typename L::Vector y = L::once(row + v * L::width + job.in.to_imag);
#pragma GCC unroll 4
            for (int o = 0; o < Outputs; ++o) {
                const Sample& weight = job.weights[o * terms + t];
                real[o][v] += weight.real() * x;
                imag[o][v] += weight.real() * y;
                if constexpr (!RealWeights) {
                    real[o][v] -= weight.imag() * y;
                    imag[o][v] += weight.imag() * x;
                }
            }
        }
    }
#pragma GCC unroll 4
    for (int o = 0; o < Outputs; ++o) {
        float* row = job.out[o] + first;
#pragma GCC unroll 8
        for (int v = 0; v < Vectors; ++v) {
            L::at(row + v * L::width) = real[o][v];
            L::at(row + v * L::width + job.out_to_imag) = imag[o][v];
        }
    }
}

template <int Outputs, bool RealWeights>
void combine_some(const Job& job, Index count) {
    with_widest_lanes([&](auto lanes) GLRDS_INLINE {
        using L = decltype(lanes);
        // As many sums as the registers hold, to hide the latency of each multiply-add.
        constexpr int vectors = (L::width == 16 ? 8 : 4) / Outputs;
        constexpr Index tile = vectors * L::width;
        if (count < tile) {
            for (Index n = 0; n < count; ++n) {
                combine_tile<Lanes<1>, Outputs, 1, RealWeights>(job, n);
            }
            return;
        }
        for (Index n = 0; n < count; n += tile) {
            combine_tile<L, Outputs, vectors, RealWeights>(job, std::min(n, count - tile));
        }
    });
}

} // namespace

void combine(const Sample* weights, const RowsOf<const float>& in, const RowsOf<float>& out,
             Index count) {
    const auto terms = static_cast<Index>(in.starts.size());
    const auto outputs = static_cast<Index>(out.starts.size());
    const bool real = std::all_of(weights, weights + outputs * terms,
                                  [](Sample weight) { return weight.imag() == 0; });
    for (Index done = 0; done < outputs;) {
        const Job job{weights + done * terms, in, &out.starts[done], out.to_imag};
        if (outputs - done >= most_outputs) {
            (real ? combine_some<most_outputs, true> : combine_some<most_outputs, false>)(job,
                                                                                          count);
            done += most_outputs;
        } else if (outputs - done >= 2) {
            combine_some<2, false>(job, count);
            done += 2;
        } else {
            combine_some<1, false>(job, count);
            done += 1;
        }
    }
}

} // namespace gr::glrds::sync
