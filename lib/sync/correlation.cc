#include "combining.h"

namespace gr::glrds::sync {
namespace {

constexpr Index users_at_once = 4; // Their despread streams stay in the second-level cache.

void add_power(const float* real, Index to_imag, Index count, float* power) {
    with_widest_lanes([&](auto) GLRDS_INLINE {
        const float* imag = real + to_imag;
        for (Index n = 0; n < count; ++n) {
            power[n] += real[n] * real[n] + imag[n] * imag[n];
        }
    });
}

/// Despread one stream for the users from `first` on, as many as `out` has rows.
void despread(ConstPlanes in, Index stream, const Codes& codes, Index first,
              const RowsOf<float>& out) {
    RowsOf<const float> lags{{}, in.length};
    for (Index t = 0; t < codes.length; ++t) {
        lags.starts.push_back(in.real(stream) + t);
    }
    combine(codes.taps + first * codes.length, lags, out, in.length - codes.length + 1);
}

/// out[n] = the larger of itself and the sum of power[n ... n + window - 1].
void keep_largest_sums(const float* power, Index window, float* sums, float* out, Index count) {
    with_widest_lanes([&](auto) GLRDS_INLINE {
        std::copy_n(power, count, sums);
        Index lag = 1;
        for (; lag + 3 <= window; lag += 3) {
            for (Index n = 0; n < count; ++n) {
                sums[n] += power[n + lag] + power[n + lag + 1] + power[n + lag + 2];
            }
        }
        for (; lag < window; ++lag) {
            for (Index n = 0; n < count; ++n) {
                sums[n] += power[n + lag];
            }
        }
        for (Index n = 0; n < count; ++n) {
            out[n] = std::max(out[n], sums[n]);
        }
    });
}

} // namespace

void best_window_power(ConstPlanes in, const Codes& codes, const Trainings& trainings, Index window,
                       float* out, Index count) {
    const Index lags = count + window - 1;
    const Scratch sums(trainings.count, lags);
    std::fill_n(out, codes.users * count, 0.0F);
    for (Index first = 0; first < codes.users; first += users_at_once) {
        const Index users = std::min(users_at_once, codes.users - first);
        const Scratch despreads(users, in.length);
        std::vector<float> powers(users * trainings.count * lags);
        for (Index j = 0; j < in.streams; ++j) {
            despread(in, j, codes, first, despreads.rows);
            for (Index k = 0; k < users; ++k) {
                RowsOf<const float> symbols{{}, despreads.rows.to_imag};
                for (Index i = 0; i < trainings.symbols; ++i) {
                    symbols.starts.push_back(despreads.rows.starts[k] + i * trainings.stride);
                }
                const Index offset = (first + k) * trainings.count * trainings.symbols;
                combine(trainings.weights + offset, symbols, sums.rows, lags);
                for (Index f = 0; f < trainings.count; ++f) {
                    add_power(sums.rows.starts[f], sums.rows.to_imag, lags,
                              &powers[(k * trainings.count + f) * lags]);
                }
            }
        }
        for (Index row = 0; row < users * trainings.count; ++row) {
            keep_largest_sums(&powers[row * lags], window, sums.rows.starts[0],
                              out + (first + row / trainings.count) * count, count);
        }
    }
}

void fold_power(ConstPlanes in, const Codes& codes, Index period, Index periods, Index pieces,
                float* out) {
    const Index length = period * periods * pieces;
    const float scale = 1.0F / static_cast<float>(periods * in.streams);
    std::fill_n(out, pieces * codes.users * period, 0.0F);
    for (Index first = 0; first < codes.users; first += users_at_once) {
        const Index users = std::min(users_at_once, codes.users - first);
        const Scratch despreads(users, in.length);
        std::vector<float> powers(users * length);
        for (Index j = 0; j < in.streams; ++j) {
            despread(in, j, codes, first, despreads.rows);
            for (Index k = 0; k < users; ++k) {
                add_power(despreads.rows.starts[k], despreads.rows.to_imag, length,
                          powers.data() + k * length);
            }
        }
        for (Index k = 0; k < users; ++k) {
            for (Index turn = 0; turn < pieces * periods; ++turn) {
                const float* from = powers.data() + k * length + turn * period;
                float* to = out + (turn / periods * codes.users + first + k) * period;
                for (Index phase = 0; phase < period; ++phase) {
                    to[phase] += scale * from[phase];
                }
            }
        }
    }
}

} // namespace gr::glrds::sync
