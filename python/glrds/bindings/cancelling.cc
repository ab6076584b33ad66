// The canceller's hot loops for Python. Every shape is checked here. lib/cancelling/ has the
// formulas.
#include "../../../lib/cancelling/kernels.h"
#include "../../../lib/cancelling/training_search.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
namespace kernels = gr::glrds::cancelling;
using kernels::band_bins;
using kernels::Index;

namespace {

using Floats = py::array_t<float, py::array::c_style>;
using Cells = py::array_t<kernels::Cell, py::array::c_style>;

void require(bool condition, const char* message) {
    if (!condition) {
        throw std::invalid_argument(message);
    }
}

template <class Array>
Array zeros(const std::vector<Index>& shape) {
    Array array(shape);
    std::fill_n(array.mutable_data(), array.size(), 0);
    return array;
}

kernels::Shape shape_of(const Cells& residual, Index chip_bins) {
    require(residual.ndim() == 3 && residual.size() > 0 && residual.shape(2) % (2 * band_bins) == 0,
            "the residual must be (frames, antennas, bins), with an even number of whole bands");
    require(chip_bins > 0 && chip_bins % band_bins == 0, "the chips' bins must be whole bands");
    return {residual.shape(0), residual.shape(1), residual.shape(2), chip_bins};
}

kernels::Shape shape_of(const Cells& residual, const Cells& chips) {
    require(chips.ndim() == 2, "the chips' spectrum must be (frames, bins)");
    const auto shape = shape_of(residual, chips.shape(1));
    require(chips.shape(0) == shape.frames, "the chips and the residual must have the same frames");
    return shape;
}

Index knots_needed(const kernels::Shape& shape, Index spacing) {
    require(spacing > 0, "the knots' spacing must be positive");
    return (shape.frames - 1) / spacing + 2;
}

kernels::Channel channel_in(const kernels::Shape& shape, const Cells& knots, Index spacing) {
    require(knots.ndim() == 3 && knots.shape(0) >= knots_needed(shape, spacing) &&
                knots.shape(1) == shape.antennas && knots.shape(2) == shape.bins,
            "the channel must be (knots, antennas, bins), with a knot beyond the last frame");
    return {knots.data(), spacing};
}

/// Keeps the arrays that kernels::Weights points to.
struct Weights {
    Cells matrices;
    Floats scales;
    Index tile_frames;
    Index frames_into_tile;

    kernels::Weights checked(const kernels::Shape& shape) const {
        const Index bands = shape.bins / band_bins;
        require(scales.ndim() == 2 && scales.shape(0) == shape.frames && scales.shape(1) == bands,
                "the scales must be (frames, bands)");
        require(0 <= frames_into_tile && frames_into_tile < tile_frames && matrices.ndim() == 4 &&
                    matrices.shape(0) > (shape.frames - 1 + frames_into_tile) / tile_frames &&
                    matrices.shape(1) == bands && matrices.shape(2) == shape.antennas &&
                    matrices.shape(3) == shape.antennas,
                "the matrices must be (tiles, bands, antennas, antennas), for all the frames");
        return {matrices.data(), scales.data(), tile_frames, frames_into_tile};
    }
};

void subtract(Cells residual, const Cells& knots, Index spacing, const Cells& chips) {
    const auto shape = shape_of(residual, chips);
    const auto channel = channel_in(shape, knots, spacing);
    auto* cells = residual.mutable_data();
    const py::gil_scoped_release released;
    kernels::subtract(shape, channel, chips.data(), cells);
}

py::tuple match(const Cells& residual, const Weights& weights, const Cells& knots, Index spacing,
                const Floats& code_power, bool strength_only) {
    const auto shape = shape_of(residual, code_power.size());
    const auto channel = channel_in(shape, knots, spacing);
    const auto checked = weights.checked(shape);
    auto matched = zeros<Cells>({strength_only ? 0 : shape.frames, shape.chip_bins});
    auto strength = zeros<Floats>({shape.frames});
    auto* to_matched = matched.mutable_data();
    auto* to_strength = strength.mutable_data();
    {
        const py::gil_scoped_release released;
        kernels::match(shape, strength_only ? nullptr : residual.data(), checked, channel,
                       code_power.data(), to_matched, to_strength);
    }
    return py::make_tuple(matched, strength);
}

Cells correlate(const Cells& residual, const Weights& weights, const Cells& chips, Index spacing) {
    const auto shape = shape_of(residual, chips);
    const auto checked = weights.checked(shape);
    auto gradient = zeros<Cells>({knots_needed(shape, spacing), shape.antennas, shape.bins});
    auto* to = gradient.mutable_data();
    {
        const py::gil_scoped_release released;
        kernels::correlate(shape, residual.data(), checked, chips.data(), {to, spacing});
    }
    return gradient;
}

Cells weigh(const Cells& residual, const Weights& weights, const Cells& response, Index chip_bins) {
    const auto shape = shape_of(residual, chip_bins);
    const auto checked = weights.checked(shape);
    require(response.size() == shape.bins, "the response must have one value for each bin");
    auto weighted = zeros<Cells>({shape.frames, shape.antennas, chip_bins});
    auto* to = weighted.mutable_data();
    {
        const py::gil_scoped_release released;
        kernels::weigh(shape, residual.data(), checked, response.data(), to);
    }
    return weighted;
}

Floats weighted_power(const Cells& residual, const Weights& weights) {
    const auto shape = shape_of(residual, band_bins);
    const auto checked = weights.checked(shape);
    Floats power({shape.frames, shape.bins / band_bins});
    auto* to = power.mutable_data();
    {
        const py::gil_scoped_release released;
        kernels::weighted_power(shape, residual.data(), checked, to);
    }
    return power;
}

py::array band_covariances(const Cells& residual, Index tile_frames) {
    const auto shape = shape_of(residual, band_bins);
    require(tile_frames > 0 && shape.frames % tile_frames == 0, "the frames must be whole tiles");
    py::array_t<std::complex<double>> sums(
        {shape.frames / tile_frames, shape.bins / band_bins, shape.antennas, shape.antennas});
    auto* to = sums.mutable_data();
    {
        const py::gil_scoped_release released;
        kernels::band_covariances(shape, residual.data(), tile_frames, to);
    }
    return sums;
}

py::tuple search_training(const Floats& planes, Index first, Index count, const Cells& taps,
                          const Cells& weights, Index group, Index size, Index last_bin,
                          Index window) {
    require(planes.ndim() == 3 && planes.shape(0) > 0 && planes.shape(1) == 2,
            "planes must have the shape (streams, 2, length)");
    require(taps.size() > 0 && weights.size() > 0 && group > 0 && window > 0,
            "the taps, weights, group and window must not be empty");
    require(taps.ndim() == 2 && (taps.shape(0) == 1 || taps.shape(0) == weights.size()),
            "the taps must have one row, or one for each symbol");
    require(size > 0 && (size & (size - 1)) == 0 && size * group >= weights.size() &&
                0 <= last_bin && 2 * last_bin <= size,
            "size must be a power of two that holds the groups and the bins");
    require(first >= 0 && count > 0 &&
                first + count + window - 2 + weights.size() * taps.shape(1) <= planes.shape(2),
            "the delays must leave room for the training");
    Floats shares(count);
    auto bins = zeros<py::array_t<std::int32_t>>({count});
    auto* to_shares = shares.mutable_data();
    auto* to_bins = bins.mutable_data();
    {
        const py::gil_scoped_release released;
        kernels::search_training({planes.data() + first, planes.shape(0), planes.shape(2)},
                                 {taps.data(), taps.shape(1), taps.shape(0) > 1, weights.data(),
                                  weights.size(), group, size, last_bin, window},
                                 count, to_shares, to_bins);
    }
    return py::make_tuple(shares, bins);
}

} // namespace

PYBIND11_MODULE(_cancelling, module) {
    module.attr("BAND_BINS") = band_bins;
    py::class_<Weights>(module, "Weights").def(py::init<Cells, Floats, Index, Index>());
    module.def("subtract", subtract, py::arg("residual").noconvert(), py::arg("channel"),
               py::arg("spacing"), py::arg("chips"));
    module.def("match", match);
    module.def("correlate", correlate);
    module.def("weigh", weigh);
    module.def("weighted_power", weighted_power);
    module.def("band_covariances", band_covariances);
    module.def("search_training", search_training);
}
