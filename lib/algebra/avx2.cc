#ifdef __x86_64__

#include "generic.h"

#include <immintrin.h>

namespace gr::glrds::algebra {
namespace {

struct Avx2 {
    using Vector = double __attribute__((vector_size(32)));
    using Floats = float __attribute__((vector_size(32), aligned(4), may_alias));
    static constexpr int lanes = 2;
    static constexpr int tile_vectors = 3;
    static constexpr int tile_cols = 2;

    static Vector load(const double* from, int count) {
        return count == lanes ? _mm256_loadu_pd(from) : _mm256_zextpd128_pd256(_mm_loadu_pd(from));
    }
    static Vector load_floats(const float* from, int count) {
        return count == lanes ? _mm256_cvtps_pd(_mm_loadu_ps(from))
                              : Vector{from[0], from[1], 0, 0};
    }
    static void store(double* to, Vector value, int count) {
        if (count == lanes) {
            _mm256_storeu_pd(to, value);
        } else {
            _mm_storeu_pd(to, _mm256_castpd256_pd128(value));
        }
    }
    template <class Value>
    static Value in_register(Value value) {
        asm("" : "+v"(value));
        return value;
    }
    static Vector swap(Vector value) { return _mm256_permute_pd(value, 0x5); }
};

} // namespace

const Routines avx2_routines = Generic<Avx2>::routines("avx2");

} // namespace gr::glrds::algebra

#endif
