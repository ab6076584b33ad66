#include "kernels.h"
#include "lanes.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::glrds::sync {
namespace {

constexpr Index batch_chips = 128;

/// One vector of `Wide` lanes, and then one of `Narrow` lanes unless that is 0. Both share each
/// tap.
template <int Wide, int Narrow>
GLRDS_INLINE inline void filter_lanes(const float* row, Index parts, const float* taps, Index count,
                                      float* out) {
    constexpr int chains = 4;
    using First = Lanes<Wide>;
    using Second = Lanes<std::max(Narrow, 1)>;
    typename First::Vector sums[chains] = {};  // NOLINT(modernize-avoid-c-arrays)
    typename Second::Vector more[chains] = {}; // NOLINT(modernize-avoid-c-arrays)
    for (Index t = 0; t < count; t += chains) {
#pragma GCC unroll 4
        for (int chain = 0; chain < chains; ++chain, row += parts) {
            const typename First::Vector tap = taps[t + chain] - typename First::Vector{};
            sums[chain] += tap * First::at(row);
            if constexpr (Narrow > 0) {
                typename Second::Vector same_tap;
                __builtin_memcpy(&same_tap, &tap, sizeof same_tap);
                more[chain] += same_tap * Second::at(row + Wide);
            }
        }
    }
    First::at(out) = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    if constexpr (Narrow > 0) {
        Second::at(out + Wide) = (more[0] + more[1]) + (more[2] + more[3]);
    }
}

/// All streams at once: the lanes run over a sample's floats, and spill past its end.
template <class L>
GLRDS_INLINE inline void filter_inside(const float* from, Index parts, const float* taps,
                                       Index count, float* out) {
    Index part = 0;
    for (; parts - part > L::width + 4; part += L::width) {
        filter_lanes<L::width, 0>(from + part, parts, taps, count, out + part);
    }
    if (parts - part > L::width) {
        filter_lanes<L::width, 4>(from + part, parts, taps, count, out + part);
    } else {
        filter_lanes<L::width, 0>(from + part, parts, taps, count, out + part);
    }
}

void copy_with_zeros(const float* from, Index length, Index start, std::vector<float>& to) {
    for (float& value : to) {
        value = start >= 0 && start < length ? from[start] : 0.0F;
        ++start;
    }
}

void split(const float* from, Index parts, Index count, float* rows, Index row_length) {
    for (Index part = 0; part < parts; ++part) {
#pragma GCC unroll 4
        for (Index n = 0; n < count; ++n) {
            rows[part * row_length + n] = from[n * parts + part];
        }
    }
}

} // namespace

void resample(const Samples& in, const Polyphase& filter, double first, double step, Index count,
              float* out, bool as_planes) {
    const Index parts = 2 * in.streams;
    const auto* floats = reinterpret_cast<const float*>(in.data);
    with_widest_lanes([&](auto lanes) GLRDS_INLINE {
        using L = decltype(lanes);
        const Index reach = filter.taps * parts + L::width;
        std::vector<float> padded(reach);
        std::vector<float> batch(batch_chips * parts + L::width);
        for (Index done = 0; done < count; done += batch_chips) {
            const Index chips = std::min(batch_chips, count - done);
            for (Index n = 0; n < chips; ++n) {
                const double position = first + static_cast<double>(done + n) * step;
                const double whole = std::floor(position);
                const auto phase = static_cast<Index>(
                    std::rint((position - whole) * static_cast<double>(filter.phases)));
                const Index start =
                    (static_cast<Index>(whole) - filter.taps / 2 + 1 - in.origin) * parts;
                const bool inside = start >= 0 && start + reach <= in.length * parts;
                if (!inside) {
                    copy_with_zeros(floats, in.length * parts, start, padded);
                }
                filter_inside<L>(inside ? floats + start : padded.data(), parts,
                                 filter.table + phase * filter.taps, filter.taps,
                                 &batch[n * parts]);
            }
            if (as_planes) {
                split(batch.data(), parts, chips, out + done, count);
            } else {
                std::copy_n(batch.begin(), chips * parts, out + done * parts);
            }
        }
    });
}

} // namespace gr::glrds::sync
