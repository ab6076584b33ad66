#include "canceller.h"

namespace gr::glrds::parametric {

Canceller::Canceller(const Shape& shape, Constellation constellation)
    : users_(shape.users), undecided_(users_ * (1 + shape.later_symbols())),
      constellation_(constellation), factor_(undecided_, undecided_),
      inverse_(Matrix::Identity(undecided_, undecided_)), leakage_(undecided_, undecided_),
      earlier_(Vector::Zero(users_ * shape.earlier_symbols())), carrier_(undecided_),
      evidence_(undecided_), mean_(undecided_), sinr_(undecided_), variance_(undecided_) {
    gram_.setZero(undecided_ + earlier_.size(), undecided_ + earlier_.size());
}

void Canceller::prepare(const ConstView& gram) {
    assign(gram_, gram);
    mirror_lower(gram_);
    gram_ = gram_.conjugate();
    factor_ = gram_.topLeftCorner(undecided_, undecided_);
    leakage_ = factor_.cwiseAbs2();
    leakage_.diagonal().setZero();
    factor_.diagonal().array() += 1;
    if (cholesky(factor_)) {
        inverse_.setIdentity();
        divide_by_adjoint(inverse_, factor_);
        divide_by_lower(inverse_, factor_);
    }
}

void Canceller::remember(const Complex* reference) {
    if (earlier_.size() > 0) {
        Complex* newest = earlier_.data();
        std::copy_backward(newest, newest + earlier_.size() - users_, newest + earlier_.size());
        std::copy_n(reference, users_, newest);
    }
}

void Canceller::update_moments(Index i) {
    const auto moments = constellation_.moments(evidence_[i] * std::conj(carrier_[i]));
    mean_[i] = moments.mean * carrier_[i];
    variance_[i] = moments.variance;
}

void Canceller::detect(Vector& matched, const Symbol& symbol, int rounds, Complex* estimate) {
    const View residual = matched.head(undecided_);
    const ConstView gram = gram_.topRows(undecided_);
    subtract_product(residual, gram.block(0, undecided_, undecided_, earlier_.size()),
                     plain(earlier_));
    multiply(evidence_, inverse_, plain(residual));
    for (Index i = 0; i < undecided_; ++i) {
        carrier_[i] =
            i < users_ ? symbol.carrier[i] : carrier_[i - users_] * symbol.advance[i % users_];
        const double precision = 1 / inverse_(i, i).real();
        evidence_[i] *= precision;
        sinr_[i] = std::max(precision - 1, 0.0);
        update_moments(i);
    }
    subtract_product(residual, gram.block(0, 0, undecided_, undecided_), plain(mean_));
    for (int round = 0; round < rounds; ++round) {
        // The present symbols go last, to gain most from the round.
        for (Index i = undecided_ - 1; i >= 0; --i) {
            const double gain = gram(i, i).real();
            const double noise = gain + leakage_.col(i).dot(variance_);
            // Beside a user who cannot be decided, the linear estimate is the better one.
            if (gain * gain > std::max(1 / inverse_(i, i).real() - 1, 0.0) * noise) {
                const Complex before = mean_[i];
                evidence_[i] = (matched[i] + gain * before) * (gain / noise);
                sinr_[i] = gain * gain / noise;
                update_moments(i);
                add_scaled(residual, gram.block(0, i, undecided_, 1), before - mean_[i]);
            }
        }
    }
    for (Index user = 0; user < users_; ++user) {
        estimate[user] = evidence_[user] / (1 + sinr_[user]);
    }
}

} // namespace gr::glrds::parametric
