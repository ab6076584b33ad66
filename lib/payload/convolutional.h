// The payloads' convolutional code: rate 1/2, constraint length 7, terminated in state 0.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::glrds::payload {

constexpr int tail_bits = 6;

/// Coded bit c of a step is the parity of (register & polynomials[c]). The newest bit is lowest.
constexpr std::array<unsigned, 2> polynomials = {109, 79};

/// `count` bits give 2 (count + tail_bits) coded bits.
void encode(const std::uint8_t* bits, std::ptrdiff_t count, std::uint8_t* coded);

/// The BCJR algorithm. From the LLRs log P(0)/P(1) of 2 (count + tail_bits) coded bits, it gives
/// their posterior LLRs and the likeliest value of each of the `count` bits.
/// LLRs are clipped to +-10 on the way in, and NaN is an erasure. Posteriors saturate near +-25.
void decode(const float* llr, std::ptrdiff_t count, float* posterior, std::uint8_t* bits);

} // namespace gr::glrds::payload
