// The canceller's hot loops, on short-time spectra. Callers check shapes; nothing here does.
//
// With t the frame, j the antenna and f the bin, a transmission adds H[t][j][f] S[t][f] to the
// residual R. S is the spectrum of its chips, and H is its channel.
#pragma once

#include <complex>
#include <cstddef>

namespace gr::glrds::cancelling {

using Index = std::ptrdiff_t;
using Cell = std::complex<float>;

/// A band is this many adjacent bins, which share their weights.
constexpr Index band_bins = 8;

struct Shape {
    Index frames;
    Index antennas;
    /// Of R and H, from frequency -bins/2 up. A multiple of 2 band_bins.
    Index bins;
    /// Of S, in the order of an FFT. It repeats at the chip rate. A multiple of band_bins.
    Index chip_bins;
};

/// H at every `spacing`th frame, as (knots, antennas, bins). It is linear between them.
template <class Value>
struct KnotsOf {
    Value* values;
    Index spacing;
};
using Channel = KnotsOf<const Cell>;

/// The weight W[t][f] is a J x J matrix: scales[t][band] times matrices[tile][band].
struct Weights {
    const Cell* matrices;
    const float* scales;
    Index tile_frames;
    /// Frame t lies in tile (t + frames_into_tile) / tile_frames.
    Index frames_into_tile;
};

/// R -= H S.
void subtract(const Shape& shape, const Channel& channel, const Cell* chips, Cell* residual);

/// matched[t][f] += H^H W R, and strength[t] += the sum over f of code_power[f] H^H W H.
/// `matched` and `code_power` are indexed like S. With no residual, only `strength` is found.
void match(const Shape& shape, const Cell* residual, const Weights& weights, const Channel& channel,
           const float* code_power, Cell* matched, float* strength);

/// gradient[knot] += the sum over t of conj(S) W R, each frame weighted as the knot is in H.
void correlate(const Shape& shape, const Cell* residual, const Weights& weights, const Cell* chips,
               const KnotsOf<Cell>& gradient);

/// out[t][j][f] += response[f] (W R)[j], with `out` indexed like S in f.
void weigh(const Shape& shape, const Cell* residual, const Weights& weights, const Cell* response,
           Cell* out);

/// power[t][band] = the sum over the band's bins of |W R|^2.
void weighted_power(const Shape& shape, const Cell* residual, const Weights& weights, float* power);

/// sums[tile][band] = the J x J sum of R R^H over the band's bins and the tile's frames. Only
/// double precision keeps the noise beside a strong jammer.
void band_covariances(const Shape& shape, const Cell* residual, Index tile_frames,
                      std::complex<double>* sums);

} // namespace gr::glrds::cancelling
