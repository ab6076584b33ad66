// The payloads' convolutional code for Python. lib/payload/convolutional.h describes it.
#include "../../../lib/payload/convolutional.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;
namespace code = gr::glrds::payload;

namespace {

using Bits = py::array_t<std::uint8_t, py::array::c_style>;
using Floats = py::array_t<float, py::array::c_style>;

Bits encode(const Bits& bits) {
    Bits coded(2 * (bits.size() + code::tail_bits));
    code::encode(bits.data(), bits.size(), coded.mutable_data());
    return coded;
}

py::tuple decode(const Floats& llr) {
    const py::ssize_t count = llr.size() / 2 - code::tail_bits;
    if (count < 1 || llr.size() % 2 != 0) {
        throw py::value_error("a codeword has two LLRs for each of its bits and its tail bits");
    }
    Bits bits(count);
    Floats posterior(llr.size());
    auto* to_bits = bits.mutable_data();
    auto* to_posterior = posterior.mutable_data();
    {
        const py::gil_scoped_release released;
        code::decode(llr.data(), count, to_posterior, to_bits);
    }
    return py::make_tuple(bits, posterior);
}

} // namespace

PYBIND11_MODULE(_payload, module) {
    module.attr("TAIL_BITS") = code::tail_bits;
    module.def("encode", encode);
    module.def("decode", decode);
}
