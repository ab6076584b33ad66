#include "kernels.h"
#include "lanes.h"

#include <algorithm>

namespace gr::glrds::sync {
namespace {

/// One vector of outputs. Its lanes are the floats of neighbouring lags and streams.
template <class L>
GLRDS_INLINE inline void despread_lanes(const float* row, Index row_step, const Sample* taps,
                                        Index length, Sample* out) {
    constexpr int chains = 4;
    typename L::Vector by_real[chains] = {}; // NOLINT(modernize-avoid-c-arrays)
    typename L::Vector by_imag[chains] = {}; // NOLINT(modernize-avoid-c-arrays)
    Index t = 0;
    for (; t + chains <= length; t += chains) {
#pragma GCC unroll 4
        for (int chain = 0; chain < chains; ++chain, row += row_step) {
            const typename L::Vector chips = L::once(row);
            by_real[chain] += taps[t + chain].real() * chips;
            by_imag[chain] += taps[t + chain].imag() * chips;
        }
    }
    for (; t < length; ++t, row += row_step) {
        by_real[0] += taps[t].real() * L::at(row);
        by_imag[0] += taps[t].imag() * L::at(row);
    }
    const typename L::Vector real = (by_real[0] + by_real[1]) + (by_real[2] + by_real[3]);
    const typename L::Vector imag = (by_imag[0] + by_imag[1]) + (by_imag[2] + by_imag[3]);
    for (Index lane = 0; lane < L::width; lane += 2) {
        out[lane / 2] = {real[lane] - imag[lane + 1], real[lane + 1] + imag[lane]};
    }
}

template <class L>
GLRDS_INLINE inline void despread_all(const Sample* in, Index streams, const Symbols& symbols,
                                      Index outputs, Sample* out) {
    constexpr Index at_once = L::width / 2;
    const Index chip_step = symbols.stride * streams;
    for (Index i = 0; i < symbols.count; ++i) {
        for (Index done = 0; done < outputs; done += at_once) {
            const Index first = std::min(done, outputs - at_once); // The last vector may overlap.
            const Sample* row = in + i * symbols.length * chip_step + first;
            despread_lanes<L>(reinterpret_cast<const float*>(row), 2 * chip_step,
                              symbols.taps + i * symbols.length, symbols.length,
                              out + i * outputs + first);
        }
    }
}

} // namespace

void despread_symbols(const Sample* in, Index streams, const Symbols& symbols, Index lags,
                      Sample* out) {
    const Index outputs = lags * streams;
    with_widest_lanes([&](auto lanes) GLRDS_INLINE {
        using L = decltype(lanes);
        if (2 * outputs >= L::width) {
            despread_all<L>(in, streams, symbols, outputs, out);
        } else if (outputs >= 2) {
            despread_all<Lanes<4>>(in, streams, symbols, outputs, out);
        } else {
            despread_all<Lanes<2>>(in, streams, symbols, outputs, out);
        }
    });
}

} // namespace gr::glrds::sync
