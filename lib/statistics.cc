#include "statistics.h"

#include <algorithm>
#include <utility>

namespace gr::glrds {

Parameter solve_every_parameter(const std::string& default_value) {
    return {
        "solve_every",
        Parameter::whole,
        default_value,
        1,
        1024,
        {},
        false,
        "The most symbols between filter updates, once converged; a short memory makes it fewer. "
        "1 updates at every symbol."};
}

namespace {

constexpr int long_block = 8;

int checked_size(int size, int users, int block) {
    check_memory("the receiver's statistics", 1.5 * (size + users) * (size + block));
    return size;
}

} // namespace

Statistics::Statistics(int size, int users, int block)
    : size_(checked_size(size, users, block)), users_(users),
      pending_(Matrix::Zero(padded(size + users), block)),
      sums_(Matrix::Zero(padded(size + users), size)), single_columns_(size + users, block),
      single_covariance_(size, block < long_block ? 0 : size) {}

void Statistics::reset() {
    sums_.setZero();
    count_ = 0;
    weight_ = single_unit_ = 0;
}

void Statistics::add(const Complex* input, const Complex* reference) {
    assign(pending_.block(0, count_, size_, 1), ConstView(input, size_));
    assign(pending_.block(size_, count_, users_, 1), ConstView(reference, users_));
    ++count_;
}

bool Statistics::single_is_safe(double loading) const {
    if (pending_.cols() < long_block || !(loading > 1e-20 && loading < 1e20)) {
        return false;
    }
    double trace = sums_.diagonal().real().sum();
    for (int l = 0; l < count_; ++l) {
        const ConstView input(pending_.col(l).data(), size_);
        trace += dot(input, input).real();
    }
    // Rounding adds a matrix whose norm is about 3e-8 of the trace.
    return trace < 1e7 * loading;
}

void Statistics::update(double forget, double loading) {
    single_unit_ = single_is_safe(loading) ? loading : 0;
    const bool single = single_unit_ > 0 && count_ >= long_block;
    const double to_single = single ? 1 / std::sqrt(single_unit_) : 0;
    const double root = std::sqrt(forget);
    double scale = 1;
    double added = 0;
    for (int l = count_ - 1; l >= 0; --l) {
        if (single) {
            single_columns_.set_column(l, pending_.col(l), scale * to_single);
        } else {
            assign(pending_.col(l), pending_.col(l), scale);
        }
        added += scale * scale;
        scale *= root;
    }
    if (single) {
        single_columns_.add_outer_products(stacked(), count_, single_unit_, scale * scale);
    } else {
        const View block = pending_.leftCols(count_);
        update_lower(sums_, scale * scale, 1, block, adjoint(block));
    }
    weight_ = scale * scale * weight_ + added;
    count_ = 0;
    mirrored_ = narrowed_ = false;
}

ConstView Statistics::whole_covariance() const {
    if (!std::exchange(mirrored_, true)) {
        mirror_lower(sums_.topLeftCorner(size_, size_));
    }
    return covariance();
}

const SingleMatrix& Statistics::single_covariance() const {
    if (!std::exchange(narrowed_, true)) {
        single_covariance_.set_hermitian(covariance(), 1 / single_unit_);
    }
    return single_covariance_;
}

void Statistics::times_covariance(const View& out, const ConstView& x, Eigen::Index first) const {
    if (single_unit_ == 0) {
        multiply(out, whole_covariance().block(0, first, size_, x.rows), plain(x));
        return;
    }
    const SingleMatrix& single = single_covariance();
    const auto most = static_cast<int>(single_columns_.cols());
    for (int done = 0; done < x.cols; done += most) {
        const int count = std::min(most, x.cols - done);
        for (int col = 0; col < count; ++col) {
            single_columns_.set_column(col, x.block(0, done + col, x.rows, 1), 1);
        }
        single.multiply(out.block(0, done, size_, count), 0, first, single.rows(), x.rows,
                        single_columns_.as_factor(), single_unit_);
    }
}

double Statistics::safe_loading(double loading) const {
    return std::max(loading, 1e-13 * sums_.diagonal().real().sum() + 1e-200);
}

} // namespace gr::glrds
