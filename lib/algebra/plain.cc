// Two doubles at a time: SSE2 on x86-64, NEON on 64-bit ARM, scalars anywhere else.
#include "generic.h"

namespace gr::glrds::algebra {
namespace {

struct Plain {
    using Vector = double __attribute__((vector_size(16)));
    using Floats = float __attribute__((vector_size(16), aligned(4), may_alias));
    static constexpr int lanes = 1;
    static constexpr int tile_vectors = 2;
    static constexpr int tile_cols = 2;

    static Vector load(const double* from, int /*count*/) { return Vector{from[0], from[1]}; }
    static Vector load_floats(const float* from, int /*count*/) { return Vector{from[0], from[1]}; }
    static void store(double* to, Vector value, int /*count*/) {
        __builtin_memcpy(to, &value, sizeof value);
    }
    template <class Value>
    static Value in_register(Value value) {
        return value;
    }
    static Vector swap(Vector value) { return Vector{value[1], value[0]}; }
};

} // namespace

const Routines plain_routines = Generic<Plain>::routines("plain");

} // namespace gr::glrds::algebra
