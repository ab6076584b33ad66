#pragma once

#include "constellation.h"
#include "shape.h"

namespace gr::glrds::parametric {

/// Soft cancellation. Earlier symbols are subtracted as they were decided, and a linear MMSE
/// estimate starts the rest. In each round every symbol in turn is estimated again, with the
/// expected values of all others subtracted and their remaining variances counted as noise.
///
/// Symbols are ordered as in `Detector`: the present ones, the later ones, the earlier ones.
class Canceller {
public:
    Canceller(const Shape& shape, Constellation constellation);

    /// `gram` is the lower triangle of conj(H^H H).
    void prepare(const ConstView& gram);
    /// `matched` is H^H times the whitened snapshot, and is overwritten.
    void detect(Vector& matched, const Symbol& symbol, int rounds, Complex* estimate);

    void remember(const Complex* reference);
    void forget_earlier() { earlier_.setZero(); }

private:
    void update_moments(Index i);

    Index users_;
    Index undecided_; ///< symbols
    Constellation constellation_;
    Matrix gram_;
    Matrix factor_;
    Matrix inverse_;
    Eigen::MatrixXd leakage_;
    Vector earlier_;
    Vector carrier_;
    Vector evidence_; ///< each symbol's unbiased estimate times its SINR
    Vector mean_;
    Eigen::VectorXd sinr_;
    Eigen::VectorXd variance_;
};

} // namespace gr::glrds::parametric
