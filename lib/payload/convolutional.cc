#include "convolutional.h"

#include "lanes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <vector>

namespace gr::glrds::payload {
namespace {

using Index = std::ptrdiff_t;

constexpr int states = 1 << tail_bits;
constexpr int butterflies = states / 2;

// Together these keep every product of two probabilities and a branch above float's denormals.
constexpr float largest_llr = 10;
constexpr float least_probability = 1e-14F;

using Probabilities = std::array<float, states>;
using PerButterfly = std::array<float, butterflies>;

constexpr unsigned coded_bit(unsigned shift_register, int which) {
    return __builtin_parity(shift_register & polynomials[which]);
}

// Butterfly i joins the states i and i + 32 to 2i and 2i + 1. Its straight branches, i to 2i and
// i + 32 to 2i + 1, send these coded bits. Its crossed branches send their complements.
constexpr PerButterfly straight_bits(int which) {
    PerButterfly bits{};
    for (unsigned i = 0; i < butterflies; ++i) {
        bits[i] = static_cast<float>(coded_bit(2 * i, which));
    }
    return bits;
}
constexpr PerButterfly first_bit = straight_bits(0);
constexpr PerButterfly second_bit = straight_bits(1);

/// The likelihoods of a coded bit being 0 and 1, scaled so that the larger is 1.
struct Likelihood {
    float zero;
    float one;

    static Likelihood of(float llr) {
        const float less = std::isnan(llr) ? 1 : std::exp(-std::min(std::abs(llr), largest_llr));
        return llr > 0 ? Likelihood{1, less} : Likelihood{less, 1};
    }
    GLRDS_INLINE float at(float bit) const { return zero * (1 - bit) + one * bit; }
};

struct Branches {
    PerButterfly straight;
    PerButterfly crossed;
};

GLRDS_INLINE inline Branches branches(Likelihood first, Likelihood second) {
    Branches both;
    for (int i = 0; i < butterflies; ++i) {
        both.straight[i] = first.at(first_bit[i]) * second.at(second_bit[i]);
        both.crossed[i] = first.at(1 - first_bit[i]) * second.at(1 - second_bit[i]);
    }
    return both;
}

template <std::size_t Size>
GLRDS_INLINE inline float sum(const std::array<float, Size>& values) {
    using Eight = Lanes<8>;
    Eight::Vector total = {};
    for (std::size_t i = 0; i < Size; i += Eight::width) {
        total += Eight::at(&values[i]);
    }
    return (total[0] + total[4]) + (total[1] + total[5]) +
           ((total[2] + total[6]) + (total[3] + total[7]));
}

GLRDS_INLINE inline void normalise(Probabilities& values) {
    const float scale = 1 / sum(values);
    for (float& value : values) {
        value = value * scale + least_probability;
    }
}

/// log P(0)/P(1) of a coded bit, from the probabilities of the branches.
GLRDS_INLINE inline float posterior_llr(const Branches& taken, const PerButterfly& bit) {
    PerButterfly zero;
    PerButterfly one;
    for (int i = 0; i < butterflies; ++i) {
        zero[i] = taken.straight[i] * (1 - bit[i]) + taken.crossed[i] * bit[i];
        one[i] = taken.straight[i] * bit[i] + taken.crossed[i] * (1 - bit[i]);
    }
    return std::log(sum(zero) / sum(one));
}

constexpr Probabilities in_state_zero() {
    Probabilities values{};
    for (float& value : values) {
        value = least_probability;
    }
    values[0] = 1;
    return values;
}

} // namespace

void encode(const std::uint8_t* bits, Index count, std::uint8_t* coded) {
    unsigned shift_register = 0;
    for (Index step = 0; step < count + tail_bits; ++step) {
        shift_register = shift_register << 1 | static_cast<unsigned>(step < count && bits[step]);
        *coded++ = coded_bit(shift_register, 0);
        *coded++ = coded_bit(shift_register, 1);
    }
}

void decode(const float* llr, Index count, float* posterior, std::uint8_t* bits) {
    const Index steps = count + tail_bits;
    std::vector<Likelihood> likelihoods(2 * steps);
    std::transform(llr, llr + 2 * steps, likelihoods.begin(), Likelihood::of);
    std::vector<Probabilities> forward(steps);

    with_widest_lanes([&](auto) GLRDS_INLINE {
        Probabilities alpha = in_state_zero();
        for (Index step = 0; step < steps; ++step) {
            const Probabilities before = forward[step] = alpha;
            const Branches gamma = branches(likelihoods[2 * step], likelihoods[2 * step + 1]);
            for (int i = 0; i < butterflies; ++i) {
                const float upper = before[i];
                const float lower = before[i + butterflies];
                alpha[2 * i] = upper * gamma.straight[i] + lower * gamma.crossed[i];
                alpha[2 * i + 1] = upper * gamma.crossed[i] + lower * gamma.straight[i];
            }
            normalise(alpha);
        }

        Probabilities beta = in_state_zero();
        for (Index step = steps - 1; step >= 0; --step) {
            const Probabilities before = forward[step];
            const Probabilities after = beta;
            const Branches gamma = branches(likelihoods[2 * step], likelihoods[2 * step + 1]);
            Branches taken;
            PerButterfly for_zero;
            for (int i = 0; i < butterflies; ++i) {
                const float upper = before[i];
                const float lower = before[i + butterflies];
                const float straight_even = gamma.straight[i] * after[2 * i];
                const float straight_odd = gamma.straight[i] * after[2 * i + 1];
                const float crossed_even = gamma.crossed[i] * after[2 * i];
                const float crossed_odd = gamma.crossed[i] * after[2 * i + 1];
                beta[i] = straight_even + crossed_odd;
                beta[i + butterflies] = crossed_even + straight_odd;
                taken.straight[i] = upper * straight_even + lower * straight_odd;
                taken.crossed[i] = upper * crossed_odd + lower * crossed_even;
                for_zero[i] =
                    upper * (straight_even - crossed_odd) + lower * (crossed_even - straight_odd);
            }
            normalise(beta);
            posterior[2 * step] = posterior_llr(taken, first_bit);
            posterior[2 * step + 1] = posterior_llr(taken, second_bit);
            if (step < count) {
                bits[step] = static_cast<std::uint8_t>(sum(for_zero) < 0);
            }
        }
    });
}

} // namespace gr::glrds::payload
