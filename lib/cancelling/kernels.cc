#include "algebra.h"
#include "band.h"

#include <vector>

namespace gr::glrds::cancelling {
namespace {

/// Where one band of one frame lies in each of the arrays.
struct Place {
    Index frame;
    Index band;
    Index bin;      ///< In R and H.
    Index chip_bin; ///< In S.
};

template <class Visit>
GLRDS_INLINE inline void for_each_band(const Shape& shape, Index frame, const Visit& visit) {
    Index chip_bin = (shape.chip_bins - shape.bins / 2 % shape.chip_bins) % shape.chip_bins;
    for (Index bin = 0; bin < shape.bins; bin += band_bins) {
        visit(Place{frame, bin / band_bins, bin, chip_bin});
        chip_bin = chip_bin + band_bins == shape.chip_bins ? 0 : chip_bin + band_bins;
    }
}

/// The two knots on either side of a frame, and their shares in it.
template <class Value>
struct Between {
    Value* earlier;
    Value* later;
    float lateness;

    Between(const Shape& shape, const KnotsOf<Value>& knots, Index frame)
        : earlier(knots.values + frame / knots.spacing * shape.antennas * shape.bins),
          later(earlier + shape.antennas * shape.bins),
          lateness(static_cast<float>(frame % knots.spacing) / static_cast<float>(knots.spacing)) {}

    GLRDS_INLINE Band load(Index cell) const {
        return Band::load(earlier + cell) * (1 - lateness) + Band::load(later + cell) * lateness;
    }
    GLRDS_INLINE void add(Index cell, const Band& value) const {
        (value * (1 - lateness)).add_to(earlier + cell);
        (value * lateness).add_to(later + cell);
    }
};

/// One frame's weights. `load` takes a vector x over the antennas, and `row(j)` gives (W x)[j].
class Weigher {
public:
    Weigher(const Shape& shape, const Weights& weights)
        : weights_(weights), antennas_(shape.antennas), bands_(shape.bins / band_bins),
          vector_(shape.antennas) {}

    void start(Index frame) {
        const Index tile = (frame + weights_.frames_into_tile) / weights_.tile_frames;
        tile_ = weights_.matrices + tile * bands_ * antennas_ * antennas_;
        scales_ = weights_.scales + frame * bands_;
    }

    template <class Entry>
    GLRDS_INLINE void load(Index band, const Entry& entry) {
        matrix_ = tile_ + band * antennas_ * antennas_;
        scale_ = scales_[band];
        for (Index j = 0; j < antennas_; ++j) {
            vector_[j] = entry(j);
        }
    }

    GLRDS_INLINE const Band& entry(Index j) const { return vector_[j]; }

    GLRDS_INLINE Band row(Index j) const {
        Band sum{};
        for (Index k = 0; k < antennas_; ++k) {
            sum.add_product(vector_[k], matrix_[j * antennas_ + k]);
        }
        return sum * scale_;
    }

private:
    Weights weights_;
    Index antennas_;
    Index bands_;
    std::vector<Band> vector_;
    const Cell* tile_ = nullptr;
    const Cell* matrix_ = nullptr;
    const float* scales_ = nullptr;
    float scale_ = 0;
};

/// Call visit(place, j, (W R)[j]) for every band and antenna of a frame.
template <class Visit>
GLRDS_INLINE inline void for_each_weighted(const Shape& shape, const Cell* residual, Index frame,
                                           Weigher& weigher, const Visit& visit) {
    const Cell* cells = residual + frame * shape.antennas * shape.bins;
    weigher.start(frame);
    for_each_band(shape, frame, [&](const Place& at) GLRDS_INLINE {
        weigher.load(at.band, [&](Index j) GLRDS_INLINE {
            return Band::load(cells + j * shape.bins + at.bin);
        });
        for (Index j = 0; j < shape.antennas; ++j) {
            visit(at, j, weigher.row(j));
        }
    });
}

} // namespace

void subtract(const Shape& shape, const Channel& channel, const Cell* chips, Cell* residual) {
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Index frame = 0; frame < shape.frames; ++frame) {
            const Between response(shape, channel, frame);
            Cell* cells = residual + frame * shape.antennas * shape.bins;
            for_each_band(shape, frame, [&](const Place& at) GLRDS_INLINE {
                const Band negated = Band::load(chips + frame * shape.chip_bins + at.chip_bin) * -1;
                for (Index j = 0; j < shape.antennas; ++j) {
                    const Index cell = j * shape.bins + at.bin;
                    (response.load(cell) * negated).add_to(cells + cell);
                }
            });
        }
    });
}

void match(const Shape& shape, const Cell* residual, const Weights& weights, const Channel& channel,
           const float* code_power, Cell* matched, float* strength) {
    Weigher weigher(shape, weights);
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Index frame = 0; frame < shape.frames; ++frame) {
            const Between response(shape, channel, frame);
            Band::Eight::Vector total = {};
            weigher.start(frame);
            for_each_band(shape, frame, [&](const Place& at) GLRDS_INLINE {
                weigher.load(at.band, [&](Index j) GLRDS_INLINE {
                    return response.load(j * shape.bins + at.bin);
                });
                Band output{};
                Band own{};
                for (Index j = 0; j < shape.antennas; ++j) {
                    const Band combiner = weigher.row(j).conj();
                    own = own + combiner * weigher.entry(j);
                    if (residual != nullptr) {
                        const Index cell = (frame * shape.antennas + j) * shape.bins + at.bin;
                        output = output + combiner * Band::load(residual + cell);
                    }
                }
                total += own.real * Band::load(code_power + at.chip_bin).real;
                if (residual != nullptr) {
                    output.add_to(matched + frame * shape.chip_bins + at.chip_bin);
                }
            });
            strength[frame] += Band::sum(total);
        }
    });
}

void correlate(const Shape& shape, const Cell* residual, const Weights& weights, const Cell* chips,
               const KnotsOf<Cell>& gradient) {
    Weigher weigher(shape, weights);
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Index frame = 0; frame < shape.frames; ++frame) {
            const Between knots(shape, gradient, frame);
            const Cell* sent = chips + frame * shape.chip_bins;
            for_each_weighted(shape, residual, frame, weigher,
                              [&](const Place& at, Index j, const Band& weighted) GLRDS_INLINE {
                                  knots.add(j * shape.bins + at.bin,
                                            weighted * Band::load(sent + at.chip_bin).conj());
                              });
        }
    });
}

void weigh(const Shape& shape, const Cell* residual, const Weights& weights, const Cell* response,
           Cell* out) {
    Weigher weigher(shape, weights);
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Index frame = 0; frame < shape.frames; ++frame) {
            Cell* cells = out + frame * shape.antennas * shape.chip_bins;
            for_each_weighted(shape, residual, frame, weigher,
                              [&](const Place& at, Index j, const Band& weighted) GLRDS_INLINE {
                                  (weighted * Band::load(response + at.bin))
                                      .add_to(cells + j * shape.chip_bins + at.chip_bin);
                              });
        }
    });
}

void weighted_power(const Shape& shape, const Cell* residual, const Weights& weights,
                    float* power) {
    Weigher weigher(shape, weights);
    const Index bands = shape.bins / band_bins;
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Index frame = 0; frame < shape.frames; ++frame) {
            Band::Eight::Vector total = {};
            for_each_weighted(shape, residual, frame, weigher,
                              [&](const Place& at, Index j, const Band& weighted) GLRDS_INLINE {
                                  total +=
                                      weighted.real * weighted.real + weighted.imag * weighted.imag;
                                  if (j + 1 == shape.antennas) {
                                      power[frame * bands + at.band] = Band::sum(total);
                                      total = Band::Eight::Vector{};
                                  }
                              });
        }
    });
}

void band_covariances(const Shape& shape, const Cell* residual, Index tile_frames,
                      std::complex<double>* sums) {
    const Index antennas = shape.antennas;
    const Index frame_cells = antennas * shape.bins;
    Matrix cells(tile_frames * band_bins, antennas);
    for (Index first = 0; first < shape.frames; first += tile_frames) {
        for (Index bin = 0; bin < shape.bins; bin += band_bins, sums += antennas * antennas) {
            for (Index j = 0; j < antennas; ++j) {
                const Cell* from = residual + first * frame_cells + j * shape.bins + bin;
                for (Index t = 0; t < tile_frames; ++t) {
                    std::copy_n(from + t * frame_cells, band_bins, &cells(t * band_bins, j));
                }
            }
            // By columns this is the conjugate, and so by rows it is the covariance.
            inner_products(View(sums, antennas, antennas, antennas), cells, cells);
        }
    }
}

} // namespace gr::glrds::cancelling
