#include "lanczos.h"

#include "rank.h"

namespace gr::glrds {

double Lanczos::entries(const Link& link, int most) {
    return (link.snapshot_size() + 2.0) * link.users * (most + 1);
}

Lanczos::Lanczos(int size, int users, int most)
    : size_(size), users_(users),
      vectors_(Matrix::Zero(padded(size), Eigen::Index{users} * (most + 1))), length_(users),
      diagonal_(users, most), beside_(users, most), pivot_(users, most), right_(users, most + 1),
      scratch_(most) {}

ConstView Lanczos::basis(int user) const {
    return {vectors_.col(user).data(), size_, depth_, vectors_.rows() * users_};
}

void Lanczos::start(const Statistics& statistics, double delta) {
    depth_ = 0;
    delta_ = delta;
    rounding_ = statistics.safe_loading(0) / 10;
    assign_adjoint(vectors(0), statistics.cross());
    for (int user = 0; user < users_; ++user) {
        const View first = vectors(0).block(0, user, size_, 1);
        length_[user] = std::sqrt(squared_norm(first));
        assign(first, first, length_[user] > 0 ? 1 / length_[user] : 0);
    }
    right_.col(0) = length_;
}

void Lanczos::grow(const Statistics& statistics) {
    const int j = depth_++;
    statistics.times_covariance(vectors(j + 1), vectors(j));
    for (int user = 0; user < users_; ++user) {
        const ConstView so_far = basis(user);
        const ConstView last = so_far.block(0, j, size_, 1);
        const View next = vectors(j + 1).block(0, user, size_, 1);
        const double power = dot(last, next).real();
        const double before = j > 0 ? beside_(user, j - 1) : 0;
        add_scaled(next, last, -power);
        if (j > 0) {
            add_scaled(next, so_far.block(0, j - 1, size_, 1), -before);
        }
        // Without this, rounding brings a strong jammer's direction back every few steps.
        const double length = project_out(next, so_far, scratch_);
        const bool grew = length > rounding_;
        assign(next, next, grew ? 1 / length : 0);
        diagonal_(user, j) = power + delta_;
        beside_(user, j) = grew ? length : 0;

        const double explained = j > 0 ? before * (before / pivot_(user, j - 1)) : 0;
        pivot_(user, j) = std::max(diagonal_(user, j) - explained, delta_);
        right_(user, j + 1) = -right_(user, j) * (beside_(user, j) / pivot_(user, j));
    }
}

void Lanczos::write_wiener_filter(const View& coefficients, int user, int rank) const {
    double later = 0;
    for (int j = depth_ - 1; j >= 0; --j) {
        if (j < rank) {
            later = (right_(user, j) - beside_(user, j) * later) * (1 / pivot_(user, j));
        }
        coefficients(j, 0) = later;
    }
}

double Lanczos::worst_residual() const {
    return right_.col(depth_).cwiseAbs2().maxCoeff();
}

} // namespace gr::glrds
