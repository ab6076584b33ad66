#include "decomposition.h"

namespace gr::glrds {

LoadedStatistics::LoadedStatistics(Statistics& statistics, double delta, Matrix& scratch)
    : sums(statistics), cross(scratch.leftCols(scratch.cols() - 1)),
      covariance_(statistics.stacked()), diagonal_(scratch.rightCols(1)) {
    const ConstView rows = statistics.cross();
    for (int i = 0; i < covariance_.cols; ++i) {
        diagonal_(i, 0) = covariance_(i, i);
        covariance_(i, i) += delta;
        for (int k = 0; k < rows.rows; ++k) {
            cross(i, k) = std::conj(rows(k, i));
        }
    }
}

LoadedStatistics::~LoadedStatistics() {
    for (int i = 0; i < covariance_.cols; ++i) {
        covariance_(i, i) = diagonal_(i, 0);
    }
}

Decomposition::Decomposition(const Space& space, const std::vector<Basis>& starts, int users,
                             int reach)
    : space_(space), size_(space.size()), users_(users), reach_(reach), target_(size_),
      residual_(size_), spread_(size_), spread_product_(size_) {
    const auto rank = static_cast<Eigen::Index>(starts.size());
    int most = reach;
    for (const Basis& start : starts) {
        most = std::max(most, start.count);
        columns_.push_back({start, start, Matrix::Zero(padded(start.count), start.count)});
    }
    matrix_.setZero(padded(size_), rank);
    previous_ = matrix_;
    products_.setZero(padded(size_), rank + users);
    mix_.setZero(rank + users);
    projected_.setZero(most);
    direction_.setZero(most);
    group_scratch_.setZero(padded(size_), most);
    group_covariance_.setZero(padded(most), most);
    trial_.setZero(padded(most + 1), most);
    best_trial_ = trial_;
}

void Decomposition::reset() {
    for (Column& column : columns_) {
        column.basis = column.start;
        column.inverse.setZero();
    }
    matrix_.setZero();
    previous_.setZero();
}

void Decomposition::copy_columns(const Decomposition& other, int count) {
    for (int d = 0; d < count; ++d) {
        if (basis(d).count == reach_) {
            matrix_.col(d) = other.matrix_.col(d);
        }
    }
}

void Decomposition::set_first_taps_to_one() {
    direction_.setUnit(0);
    for (int d = 0; d < rank(); ++d) {
        space_.spread(matrix_.col(d).head(size_), basis(d), direction_.head(basis(d).count));
    }
}

void Decomposition::times_covariance(const View& out, const Basis& basis,
                                     const ConstView& column) const {
    const auto [first, count] = space_.support(basis);
    times_covariance(out, column.block(first, 0, count, 1), first);
}

void Decomposition::times_covariance(const View& out, const ConstView& x,
                                     Eigen::Index first) const {
    const Statistics& sums = statistics_->sums;
    // Spare columns may be nearly alike, and only double precision tells them apart.
    if (rank() == users_ && 2 * rank() <= size_) {
        sums.times_covariance(out, x, first);
    } else {
        multiply(out, sums.whole_covariance().block(0, first, size_, x.rows), plain(x));
    }
}

void Decomposition::follow(const ConstView& input, double forget) {
    for (Column& column : columns_) {
        const int count = column.basis.count;
        const View inverse = column.inverse.topRows(count);
        const View seen = projected_.head(count);
        const View gain = direction_.head(count);
        space_.project(seen, column.basis, input);
        multiply(gain, inverse, plain(seen));
        const double gain_denominator = forget + std::max(dot(seen, gain).real(), 0.0);
        update_product(inverse, 1 / forget, -1 / gain_denominator / forget, gain, adjoint(gain));
    }
}

void Decomposition::prepare(const LoadedStatistics& statistics, double momentum) {
    statistics_ = &statistics;
    previous_ = matrix_ + momentum * (matrix_ - previous_);
    previous_.swap(matrix_);
    assign(products_.block(0, rank(), size_, users_), statistics.cross);
    if (2 * space_.support(basis(0)).count > size_) {
        times_covariance(products_.topLeftCorner(size_, rank()), matrix(), 0);
        return;
    }
    for (int d = 0; d < rank(); ++d) {
        times_covariance(products_.col(d).head(size_), basis(d), matrix_.col(d));
    }
}

void Decomposition::set_target(int d, const ConstView& small_rows) {
    const ConstView own = small_rows.block(0, d, users_, 1);
    inner_products(mix_.head(rank()), small_rows, own);
    const double weight = mix_[d].real();
    // A column that W does not use has no best taps, and keeps the ones it has.
    has_target_ = weight > 0;
    if (has_target_) {
        mix_[d] = 0;
        assign(mix_.tail(users_), own, -1);
        update_product(target_, 0, -1 / weight, products_.topRows(size_), plain(mix_));
    }
}

void Decomposition::target_user(int user) {
    assign(target_, products_.col(rank() + user).head(size_));
    has_target_ = true;
    previous_.col(user).setZero();
}

void Decomposition::switch_basis(int d, int branches, int step) {
    if (!has_target_ || branches < 2) {
        refresh(d);
        return;
    }
    Basis& basis = columns_[d].basis;
    const int count = basis.count;
    const Basis group{basis.group, 0, reach_};
    const View covariance = group_covariance_.topRows(reach_);
    space_.project_covariance(covariance, group, statistics_->sums, group_scratch_);
    space_.project(projected_.head(reach_), group, target_);

    // With b = C^H target and L L^H = C^H R C, a basis lowers the cost in proportion to |L^-1 b|^2.
    double best_drop = 0;
    int best_first = basis.first;
    const int last = (reach_ - count) / step;
    for (int branch = 0; branch < branches; ++branch) {
        const int first = branch * last / (branches - 1) * step;
        assign(trial_.topLeftCorner(count, count), covariance.block(first, first, count, count));
        trial_.row(count).head(count) = projected_.segment(first, count).adjoint();
        const double drop = cholesky(trial_.topLeftCorner(count + 1, count))
                                ? trial_.row(count).head(count).squaredNorm()
                                : 0;
        if (drop > best_drop) {
            best_drop = drop;
            best_first = first;
            trial_.swap(best_trial_);
        }
    }
    if (best_drop == 0) {
        refresh(d);
        return;
    }
    if (best_first != basis.first) {
        basis.first = best_first;
        matrix_.col(d).setZero();
        previous_.col(d).setZero();
        products_.col(d).setZero();
    }
    invert_factored(columns_[d].inverse.topRows(count), best_trial_);
}

void Decomposition::refresh(int d) {
    const int count = basis(d).count;
    const View factor = trial_.topLeftCorner(count, count);
    space_.project_covariance(factor, basis(d), statistics_->sums, group_scratch_);
    if (cholesky(factor)) {
        invert_factored(columns_[d].inverse.topRows(count), factor);
    } else {
        columns_[d].inverse.setZero();
    }
}

double Decomposition::best_step(int d) {
    const int count = basis(d).count;
    multiply(direction_.head(count), columns_[d].inverse.topRows(count), plain(projected_));
    space_.spread(spread_, basis(d), direction_.head(count));
    times_covariance(spread_product_, basis(d), spread_);
    const double curvature = dot(spread_, spread_product_).real();
    return curvature > 0 ? dot(direction_.head(count), projected_.head(count)).real() / curvature
                         : 0;
}

void Decomposition::fit_taps(int d) {
    if (!has_target_) {
        return;
    }
    assign(residual_, target_);
    add_scaled(residual_, products_.col(d), -1);
    space_.project(projected_.head(basis(d).count), basis(d), residual_);
    double step = best_step(d);
    // With a fresh inverse the best step is 1.
    if (step < 0.5 || step > 2) {
        refresh(d);
        step = best_step(d);
    }
    add_scaled(matrix_.col(d).head(size_), spread_, step);
    add_scaled(products_.col(d).head(size_), spread_product_, step);
}

void Decomposition::fit_small_filter(SmallFilter& small) {
    small.statistics.drop_pending();
    const View stacked = small.statistics.stacked();
    inner_products(stacked, products_.topRows(size_), matrix());
    for (int d = 0; d < rank(); ++d) {
        // Only products of S and W matter. Columns of unit output power keep their scales from
        // drifting apart, and let one small ridge allow for columns that are alike, or empty.
        const double power = stacked(d, d).real();
        const double scale = power > 0 ? 1 / std::sqrt(power) : 0;
        for (const View& scaled : {View(matrix_.col(d)), View(previous_.col(d)),
                                   View(products_.col(d)), stacked.block(0, d, stacked.rows, 1)}) {
            assign(scaled, scaled, scale);
        }
        for (int j = 0; j < rank(); ++j) {
            stacked(d, j) *= scale;
        }
    }
    small.solve(1, column_ridge);
}

} // namespace gr::glrds
