#include "tap_coupling.h"

#include "lanes.h"

namespace gr::glrds::parametric {
namespace {

/// Per symbol. A tap with a larger penalty is mostly shrunk away, so its coupling is left out. That
/// keeps the factors small on a sparse channel.
constexpr double most_coupled_penalty = 1;
/// Keeps T positive definite through rounding, beside its unit diagonal.
constexpr double least_eigenvalue = 1e-9;

Index size_of(const Shape& shape) {
    return shape.delays * shape.antennas;
}
Index width_of(const Shape& shape) {
    return std::min(size_of(shape), shape.stacked_size());
}

} // namespace

TapCoupling::TapCoupling(const Shape& shape)
    : shape_(shape), filter_(shape.antennas, shape.stacked_size()),
      by_lag_(shape.stacked_size(), shape.antennas), diagonal_(shape.taps(), shape.antennas),
      users_(shape.users,
             {std::vector<Index>(shape.delays), BandCholesky(size_of(shape), width_of(shape))}),
      gathered_(size_of(shape)) {}

double TapCoupling::entries_needed(const Shape& shape) {
    return static_cast<double>(shape.users * size_of(shape)) * static_cast<double>(width_of(shape));
}

void TapCoupling::find(const Whitener& whitener, const Directions& directions) {
    const Index antennas = shape_.antennas;
    order_ = whitener.order();
    for (Index lag = 0; lag <= order_; ++lag) {
        directions.scale_filter(filter_.middleCols(lag * antennas, antennas),
                                whitener.adjoint_tap(lag));
    }
    for (Index lag = 0; lag <= order_; ++lag) {
        const Index overlap = (order_ + 1 - lag) * antennas;
        multiply(by_lag_.middleRows(lag * antennas, antennas), filter_.leftCols(overlap),
                 adjoint(filter_.middleCols(lag * antennas, overlap)));
    }
}

void TapCoupling::factor(const Eigen::ArrayXXd& penalty, double symbols) {
    diagonal_ = symbols + penalty;
    for (Index user = 0; user < shape_.users; ++user) {
        Coupled& coupled = users_[user];
        coupled.delays.clear();
        for (Index delay = 0; order_ > 0 && delay < shape_.delays; ++delay) {
            if (penalty.row(user * shape_.delays + delay).minCoeff() <
                most_coupled_penalty * symbols) {
                coupled.delays.push_back(delay);
            }
        }
        factor_user(user, symbols);
    }
}

void TapCoupling::factor_user(Index user, double symbols) {
    Coupled& coupled = users_[user];
    const Index antennas = shape_.antennas;
    const std::vector<Index>& delays = coupled.delays;
    const auto count = static_cast<Index>(delays.size());
    BandCholesky& matrix = coupled.matrix;
    matrix.set_zero(count * antennas, (order_ + 1) * antennas);
    for (Index col = 0; col < count; ++col) {
        for (Index direction = 0; direction < antennas; ++direction) {
            const Index at = col * antennas + direction;
            matrix(at, at) = least_eigenvalue * symbols +
                             diagonal_(user * shape_.delays + delays[col], direction);
            for (Index row = col + 1; row < count && delays[row] - delays[col] <= order_; ++row) {
                const Index first = (delays[row] - delays[col]) * antennas;
                for (Index i = 0; i < antennas; ++i) {
                    matrix(row * antennas + i, at) = symbols * by_lag_(first + i, direction);
                }
            }
        }
    }
    with_widest_lanes([&](auto) GLRDS_INLINE { matrix.factor(least_eigenvalue * symbols); });
}

void TapCoupling::gather(const Matrix& scaled, Index user) {
    Complex* entry = gathered_.data();
    for (const Index delay : users_[user].delays) {
        for (Index direction = 0; direction < shape_.antennas; ++direction) {
            *entry++ = scaled(user * shape_.delays + delay, direction);
        }
    }
}

void TapCoupling::scatter(Matrix& scaled, Index user) const {
    const Complex* entry = gathered_.data();
    for (const Index delay : users_[user].delays) {
        for (Index direction = 0; direction < shape_.antennas; ++direction) {
            scaled(user * shape_.delays + delay, direction) = *entry++;
        }
    }
}

void TapCoupling::solve(Matrix& step, const Matrix& gradient) {
    step.array() = gradient.array() * diagonal_.inverse();
    for (Index user = 0; user < shape_.users; ++user) {
        gather(gradient, user);
        with_widest_lanes([&](auto) GLRDS_INLINE { users_[user].matrix.solve(gathered_.data()); });
        scatter(step, user);
    }
}

double TapCoupling::quadratic_form(const Matrix& scaled, Index user) {
    const Coupled& coupled = users_[user];
    gather(scaled, user);
    double sum = 0;
    const Complex* x = gathered_.data();
    with_widest_lanes([&](auto) GLRDS_INLINE { sum = coupled.matrix.quadratic_form(x); });
    auto next_coupled = coupled.delays.begin();
    for (Index delay = 0; delay < shape_.delays; ++delay) {
        if (next_coupled != coupled.delays.end() && *next_coupled == delay) {
            ++next_coupled;
            continue;
        }
        const Index tap = user * shape_.delays + delay;
        for (Index direction = 0; direction < shape_.antennas; ++direction) {
            sum += diagonal_(tap, direction) * std::norm(scaled(tap, direction));
        }
    }
    return sum;
}

} // namespace gr::glrds::parametric
