// Loops written once for any vector width, and the choice of that width at run time.
#pragma once

#include "algebra/routines.h"

// The loops take the instruction set of the function that they are inlined into.
#define GLRDS_INLINE __attribute__((always_inline))

namespace gr::glrds {

template <int Width>
struct Lanes {
    static constexpr std::ptrdiff_t width = Width;
    // NOLINTBEGIN(modernize-use-using): GCC drops a dependent vector_size from an alias.
    typedef float Vector __attribute__((vector_size(4 * Width)));
    typedef float Unaligned __attribute__((vector_size(4 * Width), aligned(4), may_alias));
    // NOLINTEND(modernize-use-using)

    GLRDS_INLINE static const Unaligned& at(const float* p) {
        return *reinterpret_cast<const Unaligned*>(p);
    }
    GLRDS_INLINE static Unaligned& at(float* p) { return *reinterpret_cast<Unaligned*>(p); }
    /// For a value that has several uses. The compiler would else load it anew for each.
    GLRDS_INLINE static const volatile Unaligned& once(const float* p) { return at(p); }
};

#ifdef __x86_64__
template <class Loop>
__attribute__((target("avx512f,fma"), flatten)) void with_avx512(const Loop& loop) {
    loop(Lanes<16>{});
}

template <class Loop>
__attribute__((target("avx2,fma"), flatten)) void with_avx2(const Loop& loop) {
    loop(Lanes<8>{});
}
#endif

/// Run `loop`, a generic GLRDS_INLINE lambda, with the widest Lanes that the processor has. Plain
/// loops within it are compiled for that instruction set too.
template <class Loop>
void with_widest_lanes(const Loop& loop) {
#ifdef __x86_64__
    const algebra::Routines* chosen = &algebra::routines();
    if (chosen == &algebra::avx512_routines) {
        return with_avx512(loop);
    }
    if (chosen == &algebra::avx2_routines) {
        return with_avx2(loop);
    }
#endif
    loop(Lanes<4>{});
}

} // namespace gr::glrds
