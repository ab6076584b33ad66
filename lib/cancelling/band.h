// One band's complex cells as vectors of real and of imaginary parts.
#pragma once

#include "kernels.h"
#include "lanes.h"

#ifdef __clang__
#define GLRDS_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define GLRDS_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Band::Order{__VA_ARGS__})
#endif

namespace gr::glrds::cancelling {

/// The lanes hold the bins 0 1 4 5 2 3 6 7, which AVX reaches without crossing its halves.
struct Band {
    using Eight = Lanes<band_bins>;
    using Order = int __attribute__((vector_size(4 * band_bins)));

    Eight::Unaligned real;
    Eight::Unaligned imag;

    GLRDS_INLINE static Band load(const Cell* cells) {
        const auto* floats = reinterpret_cast<const float*>(cells);
        const Eight::Vector low = Eight::at(floats);
        const Eight::Vector high = Eight::at(floats + band_bins);
        return {GLRDS_SHUFFLE(low, high, 0, 2, 8, 10, 4, 6, 12, 14),
                GLRDS_SHUFFLE(low, high, 1, 3, 9, 11, 5, 7, 13, 15)};
    }

    GLRDS_INLINE static Band load(const float* reals) {
        const Eight::Vector all = Eight::at(reals);
        return {GLRDS_SHUFFLE(all, all, 0, 1, 4, 5, 2, 3, 6, 7), Eight::Vector{}};
    }

    GLRDS_INLINE static float sum(const Eight::Vector& x) {
        return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]));
    }

    GLRDS_INLINE void add_to(Cell* cells) const {
        auto* floats = reinterpret_cast<float*>(cells);
        Eight::at(floats) += GLRDS_SHUFFLE(real, imag, 0, 8, 1, 9, 4, 12, 5, 13);
        Eight::at(floats + band_bins) += GLRDS_SHUFFLE(real, imag, 2, 10, 3, 11, 6, 14, 7, 15);
    }

    /// In this order, every term is one multiply-add.
    GLRDS_INLINE void add_product(const Band& a, const Cell& x) {
        real = real + a.real * x.real() - a.imag * x.imag();
        imag = imag + a.real * x.imag() + a.imag * x.real();
    }

    GLRDS_INLINE Band conj() const { return {real, -imag}; }
    GLRDS_INLINE Band operator*(float x) const { return {real * x, imag * x}; }
    GLRDS_INLINE Band operator+(const Band& b) const { return {real + b.real, imag + b.imag}; }
    GLRDS_INLINE Band operator*(const Band& b) const {
        return {real * b.real - imag * b.imag, real * b.imag + imag * b.real};
    }
    GLRDS_INLINE Band operator*(const Cell& x) const {
        return {real * x.real() - imag * x.imag(), real * x.imag() + imag * x.real()};
    }
};

} // namespace gr::glrds::cancelling
