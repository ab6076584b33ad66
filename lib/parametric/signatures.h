#pragma once

#include "shape.h"

namespace gr::glrds::parametric {

/// What one symbol of each user looks like at the antennas: its code convolved with its taps.
/// The users lie end to end with P zeros around each, so that one pass whitens them all.
class Signatures {
public:
    Signatures(const Shape& shape, const Link& link);

    /// Let each code turn by the angle of its `advance` over the symbol, as its carrier does.
    void turn_codes(const Vector& advance);
    void take_codes(const Signatures& other) {
        codes_ = other.codes_;
        matched_ = other.matched_;
    }

    void spread(const Matrix& taps);
    /// The adjoint of `spread`.
    void despread(Matrix& taps) const;

    /// Chips [first, first + count) of every signature at one antenna, count x K.
    View chips(Index antenna, Index first, Index count) {
        return {&waves_(shape_.highest_order + first, antenna), count, shape_.users, pitch()};
    }
    ConstView chips(Index antenna, Index first, Index count) const {
        return {&waves_(shape_.highest_order + first, antenna), count, shape_.users, pitch()};
    }
    /// K `pitch()` x J, with P zeros before the first row.
    ConstView end_to_end() const { return waves_.bottomRows(shape_.users * pitch()); }
    Index pitch() const { return shape_.window + shape_.highest_order; }

    /// About the largest eigenvalue of any code's correlation over L delays: 1 for a perfect code.
    double self_overlap() const;

private:
    Index first_row(Index user) const { return shape_.highest_order + user * pitch(); }

    Shape shape_;
    Matrix link_codes_; ///< a column per user
    Matrix codes_;      ///< those, turned, with L - 1 zeros at each end
    Matrix matched_;    ///< the same, reversed and conjugated
    Matrix waves_;
};

} // namespace gr::glrds::parametric
