#pragma once

#include "lag_covariance.h"

namespace gr::glrds::parametric {

/// The orders that a fit may choose from.
struct Orders {
    Index lowest;
    Index highest;
};

/// A vector autoregressive model of the interference, held as the filter that whitens it:
///
///     e[n] = sum over m = 0..order of W_m v[n-m],   E e e^H = I
class Whitener {
public:
    explicit Whitener(const Shape& shape);

    /// Least squares, at the order with the best penalised likelihood. `fitted_taps` counts the
    /// degrees of freedom per antenna that the channel fit took from the residual. If there is
    /// nothing to fit, the model stays as it was.
    void fit(const LagCovariance& covariance, Orders orders, double fitted_taps = 0);
    void reset();
    /// Also suppress the directions in which `white` chips are stronger than `usual_power`.
    void suppress(const ConstView& white, double usual_power);

    /// Mean power of e on other data: 1 if the model still holds.
    double innovation_ratio(const LagCovariance& covariance);
    /// Negative log-likelihood per chip of data with that `innovation_ratio`.
    double cost(double innovation_ratio) const {
        return log_det_ + innovation_ratio * static_cast<double>(antennas_);
    }

    /// Both time x J, where a chip is `step` rows. Reads `order()` chips before `chips`.
    void whiten(const View& white, const ConstView& chips, Index step = 1) const;
    /// The adjoint of `whiten`. Reads `order()` chips after `white`.
    void whiten_adjoint(const View& chips, const ConstView& white, Index step = 1) const;
    /// The sum of W_m^H W_m: the precision with which one symbol measures a tap, J x J.
    void precision(Matrix& result) const;

    Index order() const { return order_; }
    /// log det Q.
    double log_det() const { return log_det_; }
    /// The conjugate of the Cholesky factor of E u u^H, where u stacks v[n-1] to v[n-order].
    ConstView history_root() const {
        return history_root_.topLeftCorner(order_ * antennas_, order_ * antennas_);
    }
    /// W_lag^H.
    ConstView adjoint_tap(Index lag) const {
        return stacked_.middleRows(lag * antennas_, antennas_);
    }
    /// Adds "ar", "innovation" and "history".
    void describe(Internals& internals) const;

private:
    bool factor(const LagCovariance& covariance, Index order);
    Index best_order(Orders orders, double count);

    Index antennas_;
    Index order_ = 0;
    double log_det_ = 0;
    Matrix stacked_; ///< W_0^H above W_1^H and so on
    Matrix history_root_;
    Matrix factor_;
    Matrix unexplained_;
    Matrix root_;
    Matrix best_root_;
    Matrix product_;
};

} // namespace gr::glrds::parametric
