#include "training_search.h"

#include "band.h"
#include "sync/combining.h"

#include <cmath>
#include <limits>

namespace gr::glrds::cancelling {
namespace {

using Eight = Band::Eight; // Here a Band's lanes are eight adjacent delays.

constexpr Index delays_at_once = 2048; // Their despread values stay in the second-level cache.

/// Several vectors of delays, whose sums do not wait for each other.
using Strip = std::array<Band, 4>;
constexpr Index strip_delays = std::tuple_size_v<Strip> * Eight::width;

Index whole_strips(Index count) {
    return (count + strip_delays - 1) / strip_delays * strip_delays;
}

/// Decimation in frequency, on each lane. The bins come out in bit-reversed order.
class LaneFft {
public:
    explicit LaneFft(Index size) : size_(size) {
        for (Index k = 0; k < size / 2; ++k) {
            twiddles_.emplace_back(std::polar(1.0, -2 * M_PI * k / size));
        }
    }

    Index place_of(Index bin) const {
        Index place = 0;
        for (Index bit = 1; bit < size_; bit *= 2) {
            place = 2 * place + static_cast<Index>(((bin + size_) & bit) != 0);
        }
        return place;
    }

    GLRDS_INLINE void transform(Strip* values) const {
        for (Index half = size_ / 2, stride = 1; half > 0; half /= 2, stride *= 2) {
            for (Strip* first = values; first < values + size_; first += 2 * half) {
                for (Index k = 0; k < half; ++k) {
                    butterfly(first[k], first[k + half], twiddles_[k * stride]);
                }
            }
        }
    }

private:
    GLRDS_INLINE static void butterfly(Strip& low, Strip& high, Cell twiddle) {
        for (std::size_t v = 0; v < low.size(); ++v) {
            const Band difference = low[v] + high[v] * -1;
            low[v] = low[v] + high[v];
            high[v] = difference * twiddle;
        }
    }

    Index size_;
    std::vector<Cell> twiddles_;
};

/// Sums over the antennas, at each of a run of delays.
struct Powers {
    Index delays;
    Index symbol_stride;          ///< From one symbol's z to the next one's.
    std::vector<float> despread;  ///< |z|^2, also at the later symbols' delays.
    std::vector<float> explained; ///< (offsets, delays): the correlation's power.
};

void add_antenna(const float* real, const float* imag, const TrainingSearch& search,
                 const LaneFft& fft, Powers& powers) {
    std::vector<Strip> sums(search.size);
    std::vector<Index> places;
    for (Index bin = -search.last_bin; bin <= search.last_bin; ++bin) {
        places.push_back(fft.place_of(bin));
    }
    with_widest_lanes([&](auto) GLRDS_INLINE {
        const auto length = static_cast<Index>(powers.despread.size());
        for (Index n = 0; n < length; ++n) {
            powers.despread[n] += real[n] * real[n] + imag[n] * imag[n];
        }
        for (Index n = 0; n < powers.delays; n += strip_delays) {
            for (Index run = 0, i = 0; run < search.size; ++run) {
                Strip sum{};
                for (const Index end = std::min(i + search.group, search.symbols); i < end; ++i) {
                    Index at = n + i * powers.symbol_stride;
                    const Cell weight = search.weights[i];
#pragma GCC unroll 4
                    for (Band& part : sum) {
                        part.add_product({Eight::once(real + at), Eight::once(imag + at)}, weight);
                        at += Eight::width;
                    }
                }
                sums[run] = sum;
            }
            fft.transform(sums.data());
            for (std::size_t row = 0; row < places.size(); ++row) {
                float* explained = &powers.explained[row * powers.delays + n];
                for (const Band& sum : sums[places[row]]) {
                    Eight::at(explained) += sum.real * sum.real + sum.imag * sum.imag;
                    explained += Eight::width;
                }
            }
        }
    });
}

void keep_best(const Powers& powers, const TrainingSearch& search, Index count, float* shares,
               std::int32_t* bins) {
    std::vector<float> total(powers.delays);
    std::vector<float> pooled(count);
    with_widest_lanes([&](auto) GLRDS_INLINE {
        const auto add_up = [](const float* from, Index terms, Index stride,
                               std::vector<float>& sums) GLRDS_INLINE {
            std::copy_n(from, sums.size(), sums.begin());
            for (Index term = 1; term < terms; ++term) {
                for (std::size_t n = 0; n < sums.size(); ++n) {
                    sums[n] += from[term * stride + n];
                }
            }
        };
        std::fill_n(shares, count, -1.0F);
        for (Index row = 0; row <= 2 * search.last_bin; ++row) {
            add_up(&powers.explained[row * powers.delays], search.window, 1, pooled);
            const auto bin = static_cast<std::int32_t>(row - search.last_bin);
            for (Index n = 0; n < count; ++n) {
                bins[n] += (pooled[n] > shares[n] ? -1 : 0) & (bin - bins[n]); // with no branch
                shares[n] = std::max(shares[n], pooled[n]);
            }
        }
        add_up(powers.despread.data(), search.symbols, powers.symbol_stride, total);
        add_up(total.data(), search.window, 1, pooled);
        for (Index n = 0; n < count; ++n) {
            shares[n] /=
                static_cast<float>(search.symbols) * pooled[n] + std::numeric_limits<float>::min();
        }
    });
}

/// `count` values of z. The imaginary parts lie so many floats after the real ones.
void despread(const float* in, Index in_to_imag, const Cell* taps, Index chips, Index count,
              float* out, Index out_to_imag) {
    sync::RowsOf<const float> lags{{}, in_to_imag};
    for (Index t = 0; t < chips; ++t) {
        lags.starts.push_back(in + t);
    }
    sync::combine(taps, lags, {{out}, out_to_imag}, count);
}

} // namespace

void search_training(sync::ConstPlanes in, const TrainingSearch& search, Index count, float* shares,
                     std::int32_t* bins) {
    const LaneFft fft(search.size);
    const Index at_once = search.long_code ? delays_at_once / 8 : delays_at_once;
    for (Index first = 0; first < count; first += at_once) {
        const Index wanted = std::min(at_once, count - first);
        const Index needed = wanted + search.window - 1;
        const Index delays = whole_strips(needed);
        // A code that repeats is despread once, and every symbol reads the same z.
        const Index stride = search.long_code ? delays : search.chips;
        const Index later_symbols = (search.symbols - 1) * stride;
        const Index length = delays + later_symbols;
        Powers powers{delays, stride, std::vector<float>(length),
                      std::vector<float>((2 * search.last_bin + 1) * delays)};
        const sync::Scratch scratch(1, length);
        float* z = scratch.rows.starts[0];
        const Index to_imag = scratch.rows.to_imag;
        std::fill_n(z, 2 * to_imag, 0.0F);
        for (Index j = 0; j < in.streams; ++j) {
            for (Index i = 0; i < (search.long_code ? search.symbols : 1); ++i) {
                despread(in.real(j) + first + i * search.chips, in.length,
                         search.taps + i * search.chips, search.chips,
                         search.long_code ? needed : needed + later_symbols, z + i * stride,
                         to_imag);
            }
            add_antenna(z, z + to_imag, search, fft, powers);
        }
        keep_best(powers, search, wanted, shares + first, bins + first);
    }
}

} // namespace gr::glrds::cancelling
