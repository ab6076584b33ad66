// lib/sync/kernels.h for Python. Every shape is checked here; that header has the formulas.
#include "../../../lib/sync/kernels.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cmath>

namespace py = pybind11;
namespace kernels = gr::glrds::sync;
using kernels::Index;

namespace {

using Floats = py::array_t<float, py::array::c_style>;
using Complexes = py::array_t<kernels::Sample, py::array::c_style>;

// Past this, a double no longer holds a fraction of a sample.
constexpr double farthest_position = 1e15;

void require(bool condition, const char* message) {
    if (!condition) {
        throw std::invalid_argument(message);
    }
}

kernels::ConstPlanes planes_in(const Floats& array) {
    require(array.ndim() == 3 && array.shape(0) > 0 && array.shape(1) == 2,
            "planes must have the shape (streams, 2, length)");
    return {array.data(), array.shape(0), array.shape(2)};
}

kernels::Planes planes_out(Floats& array) {
    return {array.mutable_data(), array.shape(0), array.shape(2)};
}

template <class Work>
void without_gil(const Work& work) {
    const py::gil_scoped_release released;
    work();
}

Floats resample(const Complexes& samples, Index origin, const Floats& table, double first,
                double step, Index count, bool as_planes) {
    require(samples.ndim() == 2 && samples.shape(1) > 0, "samples must be (length, streams)");
    require(table.ndim() == 2 && table.shape(0) > 1 && table.shape(1) > 0 &&
                table.shape(1) % 4 == 0,
            "table must be (phases + 1, taps), with taps a multiple of 4");
    require(count >= 0, "count must not be negative");
    const double farthest = std::abs(first) + std::abs(step) * static_cast<double>(count) +
                            std::abs(static_cast<double>(origin));
    require(farthest < farthest_position, "positions must be finite and below 1e15");
    const Index streams = samples.shape(1);
    Floats out = as_planes ? Floats({streams, Index{2}, count}) : Floats({count, 2 * streams});
    const kernels::Samples in{samples.data(), streams, samples.shape(0), origin};
    const kernels::Polyphase filter{table.data(), table.shape(0) - 1, table.shape(1)};
    float* to = out.mutable_data();
    without_gil([&] { kernels::resample(in, filter, first, step, count, to, as_planes); });
    return out;
}

kernels::Codes codes_in(const Complexes& taps, Index length) {
    require(taps.ndim() == 2 && taps.size() > 0 && taps.shape(1) <= length,
            "taps must be (users, chips), no longer than the planes");
    return {taps.data(), taps.shape(0), taps.shape(1)};
}

Floats best_window_power(const Floats& planes, const Complexes& taps, const Complexes& weights,
                         int stride, int window) {
    const auto in = planes_in(planes);
    const auto codes = codes_in(taps, in.length);
    require(weights.ndim() == 3 && weights.size() > 0 && weights.shape(0) == codes.users,
            "weights must be (users, hypotheses, symbols)");
    require(stride > 0 && window > 0, "stride and window must be positive");
    const kernels::Trainings trainings{weights.data(), weights.shape(1), weights.shape(2), stride};
    const Index count = in.length - codes.length - (trainings.symbols - 1) * stride - window + 2;
    require(count > 0, "the planes are shorter than one window");
    Floats out({codes.users, count});
    float* to = out.mutable_data();
    without_gil([&] { kernels::best_window_power(in, codes, trainings, window, to, count); });
    return out;
}

Floats fold_power(const Floats& planes, const Complexes& taps, int period, int periods) {
    const auto in = planes_in(planes);
    const auto codes = codes_in(taps, in.length);
    require(period > 0 && periods > 0, "period and periods must be positive");
    const Index pieces = (in.length - codes.length + 1) / period / periods;
    Floats out({pieces, codes.users, Index{period}});
    float* to = out.mutable_data();
    without_gil([&] { kernels::fold_power(in, codes, period, periods, pieces, to); });
    return out;
}

Complexes despread_symbols(const Complexes& chips, const Complexes& taps, int stride, int lags) {
    require(chips.ndim() == 2 && chips.shape(1) > 0, "chips must be (length, streams)");
    require(taps.ndim() == 2 && taps.size() > 0, "taps must be (symbols, chips)");
    require(stride > 0 && lags > 0, "stride and lags must be positive");
    require((taps.size() - 1) * stride + lags <= chips.shape(0), "the chips end too early");
    const kernels::Symbols symbols{taps.data(), taps.shape(0), taps.shape(1), stride};
    Complexes out({symbols.count, Index{lags}, chips.shape(1)});
    const Index streams = chips.shape(1);
    const kernels::Sample* from = chips.data();
    kernels::Sample* to = out.mutable_data();
    without_gil([&] { kernels::despread_symbols(from, streams, symbols, lags, to); });
    return out;
}

Complexes fit_whiteners(const Floats& planes, int order, int blocks) {
    const auto in = planes_in(planes);
    require(order >= 0 && blocks > 0 && blocks <= in.length - order,
            "each block needs at least one entry after the history");
    Complexes filters({Index{blocks}, in.streams, Index{order} + 1, in.streams});
    kernels::Sample* to = filters.mutable_data();
    without_gil([&] { kernels::fit_whiteners(in, order, blocks, to); });
    return filters;
}

Floats whiten(const Floats& planes, const Complexes& filters) {
    const auto in = planes_in(planes);
    require(filters.ndim() == 4 && filters.size() > 0 && filters.shape(1) == in.streams &&
                filters.shape(3) == in.streams,
            "filters must be (blocks, streams, order + 1, streams)");
    const Index order = filters.shape(2) - 1;
    require(in.length > order, "the planes are shorter than the filter");
    Floats out({in.streams, Index{2}, in.length - order});
    const auto to = planes_out(out);
    without_gil([&] { kernels::whiten(in, filters.data(), order, filters.shape(0), to); });
    return out;
}

void level(Floats planes, int group) {
    planes_in(planes);
    require(group > 0, "group must be positive");
    const auto both = planes_out(planes);
    without_gil([&] { kernels::level(both, group); });
}

} // namespace

PYBIND11_MODULE(_sync, module) {
    module.def("resample", resample);
    module.def("best_window_power", best_window_power);
    module.def("fold_power", fold_power);
    module.def("despread_symbols", despread_symbols);
    module.def("fit_whiteners", fit_whiteners);
    module.def("whiten", whiten);
    module.def("level", level, py::arg("planes").noconvert(), py::arg("group"));
}
