// The hot loops of the front end and the search. Callers check shapes; nothing here does.
#pragma once

#include <complex>
#include <cstddef>

namespace gr::glrds::sync {

using Index = std::ptrdiff_t;
using Sample = std::complex<float>;

/// Complex streams as (streams, 2, length) floats: each stream's real parts, then its imaginary.
template <class Float>
struct PlanesOf {
    Float* data;
    Index streams;
    Index length;

    Float* real(Index stream) const { return data + 2 * stream * length; }
    Float* imag(Index stream) const { return real(stream) + length; }
};
using Planes = PlanesOf<float>;
using ConstPlanes = PlanesOf<const float>;

/// Interleaved samples with the indices origin ... origin + length - 1. All others count as zero.
struct Samples {
    const Sample* data;
    Index streams;
    Index length;
    Index origin;
};

/// Row p of the (phases + 1, taps) table interpolates p / phases of a sample after tap taps/2 - 1.
struct Polyphase {
    const float* table;
    Index phases;
    Index taps;
};

/// Filter `in` at the positions first + n step, into interleaved samples or into planes.
void resample(const Samples& in, const Polyphase& filter, double first, double step, Index count,
              float* out, bool as_planes);

/// Each user's filter taps. Despreading gives z_k[j][n] = sum over t of taps[k][t] in[j][n + t].
struct Codes {
    const Sample* taps;
    Index users;
    Index length;
};

/// Each user's hypotheses, as (users, count, symbols) weights that lie `stride` lags apart.
struct Trainings {
    const Sample* weights;
    Index count;
    Index symbols;
    Index stride;
};

/// With x_kf[j][n] = sum over i of weights[k][f][i] z_k[j][n + i stride], out[k][n] is the largest
/// over f of the sum of |x_kf|^2 over all streams and over n ... n + window - 1.
void best_window_power(ConstPlanes in, const Codes& codes, const Trainings& trainings, Index window,
                       float* out, Index count);

/// Cut each z_k into pieces of `periods` periods. out[piece][k][phase] is the mean of |z_k|^2.
void fold_power(ConstPlanes in, const Codes& codes, Index period, Index periods, Index pieces,
                float* out);

/// Each symbol's filter taps. Chip t of symbol i lies in row (i length + t) stride of the input.
struct Symbols {
    const Sample* taps;
    Index count;
    Index length;
    Index stride;
};

/// out[i][lag][j] = sum over t of taps[i][t] in[(i length + t) stride + lag][j].
void despread_symbols(const Sample* in, Index streams, const Symbols& symbols, Index lags,
                      Sample* out);

/// One whitening filter of shape (J, order + 1, J) for each of `blocks` equal parts of `in`.
/// The first `order` entries of `in` are history, here and in `whiten`.
void fit_whiteners(ConstPlanes in, Index order, Index blocks, Sample* filters);

/// out[i][n] = sum over m and j of filter[i][m][j] in[j][n + order - m], with each block's filter.
void whiten(ConstPlanes in, const Sample* filters, Index order, Index blocks, Planes out);

/// Scale each run of `group` entries to unit mean power.
void level(Planes planes, Index group);

} // namespace gr::glrds::sync
