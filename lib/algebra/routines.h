// The routines that exist once per instruction set, in plain types.
//
// Their files use no inline function of any library: the linker keeps one copy of each such
// function, and it might be a copy with instructions that the processor lacks.
#pragma once

#include <cstddef>

namespace gr::glrds::algebra {

/// A column-major complex matrix as pairs of doubles. `stride` counts doubles between columns.
template <class Real>
struct BlockOf {
    Real* data;
    int rows;
    int cols;
    std::ptrdiff_t stride;
};
using Block = BlockOf<double>;
using ConstBlock = BlockOf<const double>;

enum class Kind { plain, conjugated, real };

/// The right factor of a product. Entry (i, j) starts at data[i * row_step + j * col_step].
template <class Real>
struct FactorOf {
    const Real* data;
    std::ptrdiff_t row_step;
    std::ptrdiff_t col_step;
    Kind kind;
};
using Factor = FactorOf<double>;
using SingleFactor = FactorOf<float>;

/// c = keep c + scale a b. With `lower`, entries above the diagonal may be skipped.
struct Product {
    Block c;
    ConstBlock a;
    Factor b;
    double scale;
    double keep;
    bool lower;
};

/// As `Product`, with a, b and their sums in single precision. a has `terms` columns, `a_stride`
/// floats apart, and can be read down to c's rows rounded up to a multiple of 8.
struct SingleProduct {
    Block c;
    const float* a;
    std::ptrdiff_t a_stride;
    int terms;
    SingleFactor b;
    double scale;
    double keep;
    bool lower;
};

/// Entry j of eight real tridiagonal problems side by side: A's diagonal, the diagonal below it,
/// and w, g and A g.
struct alignas(64) DescentRow {
    static constexpr int lanes = 8;
    double diagonal[lanes];
    double beside[lanes];
    double filter[lanes];
    double gradient[lanes];
    double product[lanes];
};

struct Routines {
    const char* name;
    void (*multiply)(const Product& product);
    void (*inner_products)(const Block& c, const ConstBlock& a, const ConstBlock& b);
    bool (*cholesky)(const Block& a);
    void (*divide_by_adjoint)(const Block& b, const ConstBlock& lower);
    void (*divide_by_lower)(const Block& b, const ConstBlock& lower);
    void (*add_scaled)(double* y, const double* x, int count, double real, double imag);
    void (*copy_scaled)(double* y, const double* x, int count, double scale);
    double (*widen)(double* wide, const float* narrow, int count);
    void (*narrow)(float* to, const double* from, int count, double scale);
    void (*multiply_single)(const SingleProduct& product);
    /// Steepest descent on entries 1 to depth - 1. The rows on either side hold a zero gradient.
    void (*descend)(DescentRow* rows, int depth, int steps);
};

extern const Routines plain_routines;
extern const Routines avx2_routines;
extern const Routines avx512_routines;
/// The best of them that the processor has and GLRDS_SIMD allows.
const Routines& routines();

} // namespace gr::glrds::algebra
