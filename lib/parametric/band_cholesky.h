#pragma once

#include "shape.h"

namespace gr::glrds::parametric {

/// A Hermitian band matrix A, and then in its place L, where L L^H = A. The cost grows only in
/// proportion to the size, and nothing is allocated after the constructor.
class BandCholesky {
public:
    /// A width counts the diagonal and the diagonals below it.
    BandCholesky(Index most_size, Index most_width) : band_(most_width, most_size) {}

    void set_zero(Index size, Index width) {
        size_ = size;
        width_ = std::min(width, size);
        band_.topLeftCorner(width_, size_).setZero();
    }
    /// An entry on or below the diagonal. A column's entries are adjacent in memory.
    Complex& operator()(Index row, Index col) { return band_(row - col, col); }

    /// `least_pivot` is a lower bound on A's eigenvalues, which rounding might otherwise cross.
    void factor(double least_pivot) {
        for (Index col = 0; col < size_; ++col) {
            Complex* column = &band_(0, col);
            const Index rows = height(col);
            const double root = std::sqrt(std::max(column[0].real(), least_pivot));
            column[0] = {root, 1 / root};
            for (Index row = 1; row < rows; ++row) {
                column[row] *= column[0].imag();
            }
            for (Index later = 1; later < rows; ++later) {
                subtract_scaled(&band_(0, col + later), column + later, rows - later,
                                std::conj(column[later]));
            }
        }
    }

    /// x = A^-1 x.
    void solve(Complex* x) const {
        for (Index col = 0; col < size_; ++col) {
            x[col] *= inverse_diagonal(col);
            subtract_scaled(x + col + 1, &band_(0, col) + 1, height(col) - 1, x[col]);
        }
        for (Index col = size_ - 1; col >= 0; --col) {
            x[col] = (x[col] - dot_below_diagonal(col, x)) * inverse_diagonal(col);
        }
    }

    /// x^H A x.
    double quadratic_form(const Complex* x) const {
        double sum = 0;
        for (Index col = 0; col < size_; ++col) {
            sum += std::norm(diagonal(col) * x[col] + dot_below_diagonal(col, x));
        }
        return sum;
    }

private:
    Index height(Index col) const { return std::min(width_, size_ - col); }
    // L's diagonal is real, so its imaginary parts are free to hold its inverse.
    double diagonal(Index col) const { return band_(0, col).real(); }
    double inverse_diagonal(Index col) const { return band_(0, col).imag(); }

    Complex dot_below_diagonal(Index col, const Complex* x) const {
        const Complex* column = &band_(0, col);
        Complex sum = 0;
        for (Index row = 1; row < height(col); ++row) {
            sum += std::conj(column[row]) * x[col + row];
        }
        return sum;
    }

    static void subtract_scaled(Complex* y, const Complex* x, Index count, Complex factor) {
        for (Index i = 0; i < count; ++i) {
            y[i] -= factor * x[i];
        }
    }

    Matrix band_;
    Index size_ = 0;
    Index width_ = 0;
};

} // namespace gr::glrds::parametric
