#pragma once

#include <gnuradio/glrds/link.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::glrds {

/// A link's symbols, of unit energy: BPSK, +-1, or QPSK, (+-1 +-j) / sqrt 2. Each bit has an axis
/// of its own, the real one first, and bit 0 is the positive side.
class Constellation {
public:
    /// Of a symbol, given what was received.
    struct Moments {
        Complex mean;
        double variance;
    };

    /// The turns that map QPSK onto itself. The first two serve BPSK.
    static constexpr std::array<Complex, 4> turns{{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}};

    explicit Constellation(const Link& link) : bits_(link.bits_per_symbol()) {}

    int bits() const { return bits_; }
    /// How far a point lies along each bit's axis.
    double amplitude() const { return bits_ == 2 ? M_SQRT1_2 : 1; }
    /// How many of `turns` map the constellation onto itself.
    int symmetry() const { return 2 * bits_; }

    /// The nearest point.
    Complex decide(Complex soft) const {
        return {std::copysign(amplitude(), soft.real()),
                bits_ == 2 ? std::copysign(amplitude(), soft.imag()) : 0};
    }

    /// The largest Re(soft conj(x)) of any point x, from `turned`: soft conj(x) for any one point.
    double best_match(Complex turned) const {
        return std::max(std::abs(turned.real()), bits_ == 2 ? std::abs(turned.imag()) : 0);
    }

    /// For y = g x + circular noise of variance v, `evidence` is conj(g) y / v.
    Moments moments(Complex evidence) const {
        const double scale = 2 * amplitude();
        const Complex signs(soft_sign(scale * evidence.real()),
                            bits_ == 2 ? soft_sign(scale * evidence.imag()) : 0);
        const Complex mean = signs * amplitude();
        return {mean, std::max(1 - std::norm(mean), 0.0)};
    }

    /// Write log P(0)/P(1) of each bit, which is `scale` times its part of `soft`.
    void write_llrs(float* llrs, Complex soft, double scale) const {
        constexpr double largest_llr = 1e6;
        for (int bit = 0; bit < bits_; ++bit) {
            const double llr = scale * (bit == 0 ? soft.real() : soft.imag());
            llrs[bit] = static_cast<float>(std::clamp(llr, -largest_llr, largest_llr));
        }
    }

private:
    /// tanh, at the cost of one exponential.
    static double soft_sign(double half_llr) {
        constexpr double certain = 8;
        return std::abs(half_llr) > certain ? std::copysign(1.0, half_llr)
                                            : 1 - 2 / (std::exp(2 * half_llr) + 1);
    }

    int bits_;
};

} // namespace gr::glrds
