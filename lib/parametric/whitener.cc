#include "whitener.h"

#include <limits>

namespace gr::glrds::parametric {
namespace {

/// Keeps a dead or repeated antenna from making the covariance singular. It is far enough below
/// the input's power to stay under the noise beside a 100 dB jammer.
constexpr double loading = 1e-12;
/// Akaike's criterion has 2. More keeps short records from choosing noise.
constexpr double penalty_per_coefficient = 4;
/// No order is tried that has fewer chips than this to fit each coefficient.
constexpr double chips_per_coefficient = 3;

double log_det_of_square(const Matrix& root) {
    double sum = 0;
    for (Index i = 0; i < root.rows(); ++i) {
        sum += 2 * std::log(root(i, i).real());
    }
    return sum;
}

} // namespace

Whitener::Whitener(const Shape& shape)
    : antennas_(shape.antennas), stacked_(shape.stacked_size(), antennas_),
      history_root_(Matrix::Zero(shape.highest_order * antennas_, shape.highest_order * antennas_)),
      factor_(Matrix::Zero(padded(shape.stacked_size()), shape.stacked_size())),
      unexplained_(antennas_, antennas_), root_(antennas_, antennas_),
      best_root_(antennas_, antennas_), product_(shape.stacked_size(), antennas_) {
    reset();
}

void Whitener::reset() {
    order_ = 0;
    log_det_ = 0;
    stacked_.setIdentity();
}

/// With v[n] placed after its past, one Cholesky factor holds the fits of all lower orders.
bool Whitener::factor(const LagCovariance& covariance, Index order) {
    const Index past = order * antennas_;
    const Index size = past + antennas_;
    const ConstView sums = covariance.sums;
    const View target = factor_.topLeftCorner(size, size);
    assign(target.block(0, 0, past, past), sums.block(antennas_, antennas_, past, past));
    assign(target.block(past, 0, antennas_, past), sums.block(0, antennas_, antennas_, past));
    assign(target.block(past, past, antennas_, antennas_), sums.block(0, 0, antennas_, antennas_));
    const double floor = loading * covariance.sums.diagonal().real().mean();
    factor_.diagonal().head(size).array() += floor;
    return floor > std::numeric_limits<double>::min() && cholesky(target);
}

/// Leaves the Cholesky factor of the winner's summed e e^H in `best_root_`.
Index Whitener::best_order(Orders orders, double count) {
    const auto antennas = static_cast<double>(antennas_);
    double lowest_cost = std::numeric_limits<double>::infinity();
    Index best = -1;
    for (Index order = orders.highest; order >= orders.lowest; --order) {
        const View part =
            factor_.block(orders.highest * antennas_, order * antennas_, antennas_, antennas_);
        if (order == orders.highest) {
            for (Index col = 1; col < antennas_; ++col) {
                std::fill_n(part.column(col), col, 0);
            }
        }
        update_product(unexplained_, order == orders.highest ? 0 : 1, 1, part, adjoint(part));
        root_ = unexplained_;
        if (!cholesky(root_)) {
            continue;
        }
        const double coefficients = static_cast<double>(order) * antennas;
        const double degrees_of_freedom = std::max(count - coefficients - antennas, 1.0);
        const double cost = log_det_of_square(root_) +
                            penalty_per_coefficient * antennas * coefficients / degrees_of_freedom;
        if (cost < lowest_cost) {
            lowest_cost = cost;
            best = order;
            best_root_.swap(root_);
        }
    }
    return best;
}

void Whitener::fit(const LagCovariance& covariance, Orders orders, double fitted_taps) {
    const double degrees_of_freedom = std::max(covariance.count - fitted_taps, 1.0);
    const double supported_order =
        degrees_of_freedom / chips_per_coefficient / static_cast<double>(antennas_);
    orders.highest =
        static_cast<Index>(std::min(static_cast<double>(orders.highest), supported_order));
    orders.lowest = std::min(orders.lowest, orders.highest);
    const Index order =
        factor(covariance, orders.highest) ? best_order(orders, covariance.count) : -1;
    if (order < 0) {
        return;
    }
    order_ = order;
    const Index past = order * antennas_;
    auto predictor = factor_.block(orders.highest * antennas_, 0, antennas_, past);
    divide_by_lower(predictor, factor_);
    stacked_.topRows(antennas_).setIdentity();
    stacked_.middleRows(antennas_, past) = -predictor.adjoint();
    const double sum_to_mean = 1 / std::sqrt(degrees_of_freedom - static_cast<double>(past));
    assign(best_root_, best_root_, sum_to_mean);
    for (Index col = 0; col < past; ++col) {
        history_root_.col(col).segment(col, past - col) =
            sum_to_mean * factor_.col(col).segment(col, past - col).conjugate();
    }
    divide_by_adjoint(stacked_.topRows(past + antennas_), best_root_);
    log_det_ = log_det_of_square(best_root_);
}

void Whitener::suppress(const ConstView& white, double usual_power) {
    // Half the identity and half the chips' covariance, which on a usual day is the identity too.
    inner_products(unexplained_, white, white);
    root_ = unexplained_.conjugate() / (2 * usual_power * white.rows);
    root_.diagonal().array() += 0.5;
    if (cholesky(root_)) {
        divide_by_adjoint(stacked_.topRows((order_ + 1) * antennas_), root_);
    }
}

double Whitener::innovation_ratio(const LagCovariance& covariance) {
    const Index size = (order_ + 1) * antennas_;
    multiply(product_.topRows(size), covariance.sums.topLeftCorner(size, size), plain(stacked_));
    double power = 0;
    for (Index col = 0; col < antennas_; ++col) {
        power += dot({&stacked_(0, col), size}, {&product_(0, col), size}).real();
    }
    return power / covariance.count / static_cast<double>(antennas_);
}

void Whitener::whiten(const View& white, const ConstView& chips, Index step) const {
    const ConstView all = stacked_;
    for (Index input = 0; input < antennas_; ++input) {
        const ConstView delayed(chips.column(input), white.rows, order_ + 1, -step);
        const Factor weights{all.data + 2 * input, 2 * antennas_, all.stride, Kind::conjugated};
        update_product(white, input == 0 ? 0 : 1, 1, delayed, weights);
    }
}

void Whitener::whiten_adjoint(const View& chips, const ConstView& white, Index step) const {
    for (Index output = 0; output < antennas_; ++output) {
        const ConstView advanced(white.column(output), chips.rows, order_ + 1, step);
        const ConstView weights(&stacked_(0, output), antennas_, order_ + 1, antennas_);
        update_product(chips, output == 0 ? 0 : 1, 1, advanced, transposed(weights));
    }
}

void Whitener::precision(Matrix& result) const {
    for (Index output = 0; output < antennas_; ++output) {
        const ConstView weights(&stacked_(0, output), antennas_, order_ + 1, antennas_);
        update_product(result, output == 0 ? 0 : 1, 1, weights, adjoint(weights));
    }
}

void Whitener::describe(Internals& internals) const {
    // W_0^H is triangular. With C its inverse's adjoint, Q = C C^H and A_m = -C W_m.
    const Matrix first = stacked_.topRows(antennas_).adjoint();
    Matrix root = Matrix::Identity(antennas_, antennas_);
    divide_by_lower(root, first);
    Matrix product(antennas_, antennas_);
    multiply(product, root, adjoint(root));
    internals["innovation"] = to_array(product);
    Array& ar = internals["ar"] = {{order_, antennas_, antennas_}, {}};
    for (Index lag = 1; lag <= order_; ++lag) {
        update_product(product, 0, -1, root, adjoint(adjoint_tap(lag)));
        const Array part = to_array(product);
        ar.values.insert(ar.values.end(), part.values.begin(), part.values.end());
    }
    Matrix history(order_ * antennas_, order_ * antennas_);
    multiply(history, history_root(), adjoint(history_root()));
    internals["history"] = to_array(Matrix(history.conjugate()));
}

} // namespace gr::glrds::parametric
