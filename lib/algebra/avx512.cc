#ifdef __x86_64__

#include "generic.h"

#include <immintrin.h>

namespace gr::glrds::algebra {
namespace {

struct Avx512 {
    using Vector = double __attribute__((vector_size(64)));
    using Floats = float __attribute__((vector_size(64), aligned(4), may_alias));
    static constexpr int lanes = 4;
    static constexpr int tile_vectors = 3;
    static constexpr int tile_cols = 4;

    static __mmask8 mask(int count) { return static_cast<__mmask8>((1U << (2 * count)) - 1); }

    static Vector load(const double* from, int count) {
        return _mm512_maskz_loadu_pd(mask(count), from);
    }
    static Vector load_floats(const float* from, int count) {
        if (count == lanes) {
            return _mm512_maskz_cvtps_pd(mask(lanes), _mm256_loadu_ps(from));
        }
        const __m512 floats = _mm512_maskz_loadu_ps(mask(count), from);
        return Vector{floats[0], floats[1], floats[2], floats[3], floats[4], floats[5], 0, 0};
    }
    static void store(double* to, Vector value, int count) {
        _mm512_mask_storeu_pd(to, mask(count), value);
    }
    template <class Value>
    static Value in_register(Value value) {
        asm("" : "+v"(value));
        return value;
    }
    static Vector swap(Vector value) { return _mm512_shuffle_pd(value, value, 0x55); }
};

} // namespace

const Routines avx512_routines = Generic<Avx512>::routines("avx512");

} // namespace gr::glrds::algebra

#endif
