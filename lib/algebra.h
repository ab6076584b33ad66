// Dense complex algebra for the hot loops, in the best vector code that the processor has.
//
// Eigen holds the matrices and does the rare work. It fixes its instruction set when it is
// compiled, and packs and allocates in its products, so the frequent work is done here. Nothing
// here allocates. Everything is double: a 60 dB jammer gives covariances a condition number near
// 1e8, past what single precision can factor. single.h has the exceptions.
//
// Products run down the columns of their result, so keep the long dimension there.
#pragma once

#include "algebra/routines.h"

#include <gnuradio/glrds/filter.h>

#include <Eigen/Core>

#include <type_traits>

namespace gr::glrds {

using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;

/// A window on column-major storage: a Matrix, a Vector, a block of one, or raw memory.
/// `Real` is double for a `View`, and const double for a `ConstView`, which can only read.
template <class Real>
struct ViewOf : algebra::BlockOf<Real> {
    using Entry = std::conditional_t<std::is_const_v<Real>, const Complex, Complex>;

    /// `col_stride` counts entries between columns. Columns that are only read may overlap.
    ViewOf(Entry* first, Eigen::Index row_count, Eigen::Index col_count, Eigen::Index col_stride)
        : algebra::BlockOf<Real>{reinterpret_cast<Real*>(first), static_cast<int>(row_count),
                                 static_cast<int>(col_count), 2 * col_stride} {}
    /// One column.
    ViewOf(Entry* first, Eigen::Index count) : ViewOf(first, count, 1, count) {}
    /// Eigen's row vectors have another layout: write topRows(1) or middleRows(i, 1), not row(i).
    template <class Dense, class = decltype(std::declval<Dense&>().outerStride()),
              class = decltype(static_cast<Entry*>(std::declval<Dense&>().data()))>
    // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): a view has no outerStride.
    ViewOf(Dense&& dense) : ViewOf(dense.data(), dense.rows(), dense.cols(), dense.outerStride()) {
        using Plain = std::decay_t<Dense>;
        static_assert(!Plain::IsRowMajor && Plain::InnerStrideAtCompileTime == 1);
    }
    /// A `View` serves as a `ConstView`.
    template <class Other, class = std::enable_if_t<std::is_same_v<const Other, Real>>>
    ViewOf(const ViewOf<Other>& other)
        : algebra::BlockOf<Real>{other.data, other.rows, other.cols, other.stride} {}

    Entry* column(Eigen::Index col) const {
        return reinterpret_cast<Entry*>(this->data + col * this->stride);
    }
    Entry& operator()(Eigen::Index row, Eigen::Index col) const { return column(col)[row]; }
    ViewOf block(Eigen::Index row, Eigen::Index col, Eigen::Index row_count,
                 Eigen::Index col_count) const {
        return {column(col) + row, row_count, col_count, this->stride / 2};
    }
};
using View = ViewOf<double>;
using ConstView = ViewOf<const double>;

using algebra::Factor;
using algebra::Kind;
inline Factor plain(const ConstView& b) {
    return {b.data, 2, b.stride, Kind::plain};
}
inline Factor conjugated(const ConstView& b) {
    return {b.data, 2, b.stride, Kind::conjugated};
}
inline Factor transposed(const ConstView& b) {
    return {b.data, b.stride, 2, Kind::plain};
}
inline Factor adjoint(const ConstView& b) {
    return {b.data, b.stride, 2, Kind::conjugated};
}
/// The real part of a factor, at half the cost.
inline Factor real_part(const Factor& b) {
    return {b.data, b.row_step, b.col_step, Kind::real};
}

/// c = keep c + scale a b, where b is one of the factors above. c shares no memory with a or b.
inline void update_product(const View& c, double keep, double scale, const ConstView& a,
                           const Factor& b) {
    algebra::routines().multiply({c, a, b, scale, keep, false});
}

/// c = a b.
inline void multiply(const View& c, const ConstView& a, const Factor& b) {
    update_product(c, 0, 1, a, b);
}

/// c += scale a b.
inline void add_product(const View& c, const ConstView& a, const Factor& b, double scale = 1) {
    update_product(c, 1, scale, a, b);
}

/// c -= a b.
inline void subtract_product(const View& c, const ConstView& a, const Factor& b) {
    update_product(c, 1, -1, a, b);
}

/// As `update_product` on and below the diagonal; above it, c is left undefined.
inline void update_lower(const View& c, double keep, double scale, const ConstView& a,
                         const Factor& b) {
    algebra::routines().multiply({c, a, b, scale, keep, true});
}

/// As `multiply` on and below the diagonal.
inline void multiply_lower(const View& c, const ConstView& a, const Factor& b) {
    update_lower(c, 0, 1, a, b);
}

/// c = a^H b.
inline void inner_products(const View& c, const ConstView& a, const ConstView& b) {
    algebra::routines().inner_products(c, a, b);
}

/// a^H b for two columns.
inline Complex dot(const ConstView& a, const ConstView& b) {
    Complex result;
    inner_products(View(&result, 1), a, b);
    return result;
}

/// y += factor x for two columns.
inline void add_scaled(const View& y, const ConstView& x, Complex factor) {
    algebra::routines().add_scaled(y.data, x.data, y.rows, factor.real(), factor.imag());
}

/// y = scale x. They may be the same.
inline void assign(const View& y, const ConstView& x, double scale = 1) {
    const auto copy_scaled = algebra::routines().copy_scaled;
    for (int col = 0; col < y.cols; ++col) {
        copy_scaled(y.data + col * y.stride, x.data + col * x.stride, y.rows, scale);
    }
}

/// y = x^H.
inline void assign_adjoint(const View& y, const ConstView& x) {
    for (int col = 0; col < y.cols; ++col) {
        for (int row = 0; row < y.rows; ++row) {
            y(row, col) = std::conj(x(col, row));
        }
    }
}

/// Replace the lower triangle of a Hermitian matrix by L, where L L^H = a; above it, a is left
/// undefined. Rows b below the square become b L^-H. False if a is not positive definite.
inline bool cholesky(const View& a) {
    return algebra::routines().cholesky(a);
}

/// b = b L^-H. Right-hand sides are rows, so that they are solved side by side.
inline void divide_by_adjoint(const View& b, const ConstView& lower) {
    algebra::routines().divide_by_adjoint(b, lower);
}

/// b = b L^-1. After `divide_by_adjoint`, that completes b (L L^H)^-1.
inline void divide_by_lower(const View& b, const ConstView& lower) {
    algebra::routines().divide_by_lower(b, lower);
}

/// inverse = (L L^H)^-1.
void invert_factored(const View& inverse, const ConstView& lower);

/// Fill the upper triangle of a Hermitian matrix from the lower one.
void mirror_lower(const View& a);

/// A row count at which every column starts on a cache line.
inline Eigen::Index padded(Eigen::Index rows) {
    return (rows + 3) / 4 * 4;
}

/// Whether `entries` complex doubles are within the memory limit of a receiver.
bool fits_in_memory(double entries);
/// Throws std::invalid_argument if they are not.
void check_memory(const std::string& what, double entries);

/// A copy for `Filter::internals`, rows x cols.
Array to_array(const ConstView& matrix);
inline Array to_array(double value) {
    return {{}, {value}};
}

/// `Filter::weights` for the filter whose estimates are `rows` (K x chips J) times the chips.
Array to_weights(const ConstView& rows, int antennas);

} // namespace gr::glrds
