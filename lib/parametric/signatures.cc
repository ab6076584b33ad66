#include "signatures.h"

namespace gr::glrds::parametric {

Signatures::Signatures(const Shape& shape, const Link& link)
    : shape_(shape),
      link_codes_(Eigen::Map<const Matrix>(link.codes.data(), shape.chips, shape.users)),
      codes_(Matrix::Zero(shape.window + shape.delays - 1, shape.users)),
      waves_(Matrix::Zero(shape.highest_order + shape.users * pitch(), shape.antennas)) {
    turn_codes(Vector::Ones(shape.users));
}

void Signatures::turn_codes(const Vector& advance) {
    const auto chips = static_cast<double>(shape_.chips);
    for (Index user = 0; user < shape_.users; ++user) {
        const double radians_per_chip = std::arg(advance[user]) / chips;
        const Complex step = std::polar(1.0, radians_per_chip);
        // The middle chip stays still, so that a new offset does not turn the taps.
        Complex turn = std::polar(1.0, -radians_per_chip * (chips - 1) / 2);
        for (Index chip = 0; chip < shape_.chips; ++chip, turn *= step) {
            codes_(shape_.delays - 1 + chip, user) = link_codes_(chip, user) * turn;
        }
    }
    matched_ = codes_.colwise().reverse().conjugate();
}

void Signatures::spread(const Matrix& taps) {
    const Index delays = shape_.delays;
    for (Index user = 0; user < shape_.users; ++user) {
        const ConstView delayed_codes(&codes_(delays - 1, user), shape_.window, delays, -1);
        multiply(waves_.middleRows(first_row(user), shape_.window), delayed_codes,
                 plain(taps.middleRows(user * delays, delays)));
    }
}

void Signatures::despread(Matrix& taps) const {
    const Index delays = shape_.delays;
    for (Index user = 0; user < shape_.users; ++user) {
        const ConstView correlators(&matched_(shape_.window - 1, user), delays, shape_.window, -1);
        multiply(taps.middleRows(user * delays, delays), correlators,
                 plain(waves_.middleRows(first_row(user), shape_.window)));
    }
}

double Signatures::self_overlap() const {
    double most = 1;
    for (Index user = 0; user < shape_.users; ++user) {
        const Complex* code = &codes_(shape_.delays - 1, user);
        double sum = 1;
        for (Index lag = 1; lag < shape_.delays; ++lag) {
            const double pairs =
                2 - 2 * static_cast<double>(lag) / static_cast<double>(shape_.delays);
            sum += pairs * std::abs(dot({code, shape_.chips}, {code + lag, shape_.chips}));
        }
        most = std::max(most, sum);
    }
    return most;
}

} // namespace gr::glrds::parametric
