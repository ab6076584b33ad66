#include "space.h"

#include <algorithm>

namespace gr::glrds {
namespace {

/// The users' codes as factors of a product. Zeros on both sides let a code slide.
class Codes {
public:
    explicit Codes(const Link& link)
        : margin_(link.channel_chips - 1),
          chips_(Matrix::Zero(link.chips + 2 * margin_, link.users)) {
        chips_.middleRows(margin_, link.chips) =
            Eigen::Map<const Matrix>(link.codes.data(), link.chips, link.users);
        single_chips_ = chips_.cast<std::complex<float>>();
        real_ = chips_.imag().isZero(0);
    }

    /// N x (K - user): the conjugate codes from `user` on.
    Factor conjugates(int user) const { return cheapest(conjugated(from(user, chips_.rows()))); }
    /// Entry (n, l) is chip n - l of the user's code.
    Factor sliding(int user) const { return cheapest(plain(from(user, -1))); }
    /// Entry (l, n) is chip n - l of the user's code.
    Factor sliding_transposed(int user) const { return cheapest(transposed(from(user, -1))); }
    /// One of the above in single precision.
    SingleFactor single(const Factor& factor) const {
        const auto offset = factor.data - reinterpret_cast<const double*>(chips_.data());
        return {reinterpret_cast<const float*>(single_chips_.data()) + offset, factor.row_step,
                factor.col_step, factor.kind};
    }

private:
    ConstView from(int user, Eigen::Index stride) const {
        return {&chips_(margin_, user), 0, 0, stride};
    }
    Factor cheapest(const Factor& factor) const { return real_ ? real_part(factor) : factor; }

    int margin_;
    Matrix chips_;
    Eigen::MatrixXcf single_chips_;
    bool real_;
};

/// Inputs are the snapshots, and a basis vector is a code at one delay on one antenna.
class SnapshotSpace : public Space {
public:
    explicit SnapshotSpace(const Link& link)
        : size_(link.snapshot_size()), chips_(link.chips), antennas_(link.antennas), codes_(link) {}

    int size() const override { return size_; }
    const Complex* input(const Complex* snapshot, bool /*single_is_safe*/) override {
        return snapshot;
    }
    Matrix on_snapshots(const ConstView& rows) const override {
        Matrix same(rows.rows, rows.cols);
        assign(same, rows);
        return same;
    }

    Support support(const Basis& basis) const override {
        return {basis.first, basis.count + (chips_ - 1) * antennas_};
    }

    void project_covariance(const View& out, const Basis& basis, const Statistics& sums,
                            const View& scratch) const override {
        // A few delays at a time, so that little of the sliding code is zero.
        constexpr int delays_at_once = 4;
        const auto span = static_cast<int>(basis.count / antennas_);
        const Eigen::Index end = basis.first + support(basis).count;
        for (int delay = 0; delay < span; delay += delays_at_once) {
            const int delays = std::min(delays_at_once, span - delay);
            const Eigen::Index first = basis.first + delay * antennas_;
            const Eigen::Index row = first - first % 8;
            for (int j = 0; j < antennas_; ++j) {
                const View target(&scratch(row, delay * antennas_ + j), end - row, delays,
                                  antennas_ * scratch.stride / 2);
                slide_along_covariance(target, sums, row, first + j, basis.group);
            }
        }
        for (int col = 0; col < basis.count; ++col) {
            const Basis rest{basis.group, basis.first + col, basis.count - col};
            project(out.block(col, col, rest.count, 1), rest, scratch.block(0, col, size_, 1));
        }
    }

    void project(const View& out, const Basis& basis, const ConstView& x) const override {
        for (int col = 0; col < x.cols; ++col) {
            multiply(out.block(0, col, basis.count, 1),
                     ConstView(&x(basis.first, col), basis.count, chips_, antennas_),
                     codes_.conjugates(basis.group));
        }
    }

    void spread(const View& column, const Basis& basis, const ConstView& taps) const override {
        const int span = basis.count / antennas_;
        std::fill_n(column.column(0), size_, 0.0);
        multiply(View(&column(basis.first, 0), antennas_, chips_ + span - 1, antennas_),
                 ConstView(taps.column(0), antennas_, span, antennas_),
                 codes_.sliding_transposed(basis.group));
    }

private:
    /// out = R C from `row` down, where C is the user's code at adjacent delays from entry `first`.
    void slide_along_covariance(const View& out, const Statistics& sums, Eigen::Index row,
                                Eigen::Index first, int user) const {
        const int terms = chips_ + out.cols - 1;
        if (sums.single_unit() > 0) {
            const SingleMatrix& single = sums.single_covariance();
            single.multiply(out, row, first, antennas_ * single.rows(), terms,
                            codes_.single(codes_.sliding(user)), sums.single_unit());
            return;
        }
        const ConstView whole = sums.whole_covariance();
        multiply(out, ConstView(&whole(row, first), out.rows, terms, antennas_ * whole.stride / 2),
                 codes_.sliding(user));
    }

    int size_;
    int chips_;
    Eigen::Index antennas_;
    Codes codes_;
};

/// Inputs hold one entry for each basis vector, so a basis merely picks entries.
class PickingSpace : public Space {
public:
    PickingSpace(int groups, int group_size) : input_(Matrix::Zero(group_size, groups)) {}

    int size() const override { return static_cast<int>(input_.size()); }

    Support support(const Basis& basis) const override { return {start(basis), basis.count}; }

    void project_covariance(const View& out, const Basis& basis, const Statistics& sums,
                            const View& /*scratch*/) const override {
        assign(out, sums.covariance().block(start(basis), start(basis), basis.count, basis.count));
    }

    void project(const View& out, const Basis& basis, const ConstView& x) const override {
        assign(out, x.block(start(basis), 0, basis.count, x.cols));
    }

    void spread(const View& column, const Basis& basis, const ConstView& taps) const override {
        std::fill_n(column.column(0), size(), 0.0);
        assign(column.block(start(basis), 0, basis.count, 1), taps);
    }

protected:
    Eigen::Index start(const Basis& basis) const {
        return basis.group * input_.rows() + basis.first;
    }

    Matrix input_;
};

class DespreadSpace : public PickingSpace {
public:
    explicit DespreadSpace(const Link& link)
        : PickingSpace(link.users, link.channel_chips * link.antennas), snapshots_(link),
          codes_(link), single_snapshot_(link.snapshot_size() + 8, 1), chips_(link.chips),
          antennas_(link.antennas) {}

    const Complex* input(const Complex* snapshot, bool single_is_safe) override {
        const Factor codes = codes_.conjugates(0);
        if (single_is_safe) {
            single_snapshot_.set_column(0, ConstView(snapshot, snapshots_.size()), 1);
            single_snapshot_.multiply(input_, 0, 0, antennas_, chips_, codes_.single(codes), 1);
        } else {
            multiply(input_, ConstView(snapshot, input_.rows(), chips_, antennas_), codes);
        }
        return input_.data();
    }

    Matrix on_snapshots(const ConstView& rows) const override {
        const auto count = static_cast<int>(input_.rows());
        Matrix weights = Matrix::Zero(snapshots_.size(), rows.rows);
        Vector taps(count);
        Vector part(snapshots_.size());
        for (int user = 0; user < rows.rows; ++user) {
            for (int group = 0; group < input_.cols(); ++group) {
                const Basis basis{group, 0, count};
                for (int i = 0; i < count; ++i) {
                    taps[i] = std::conj(rows(user, start(basis) + i));
                }
                snapshots_.spread(part, basis, taps);
                weights.col(user) += part;
            }
        }
        return weights.adjoint();
    }

private:
    SnapshotSpace snapshots_;
    Codes codes_;
    SingleMatrix single_snapshot_;
    int chips_;
    int antennas_;
};

class WindowSpace : public PickingSpace {
public:
    WindowSpace(const Link& link, int rank, int reach)
        : PickingSpace(rank, reach), snapshot_size_(link.snapshot_size()),
          step_(snapshot_size_ / rank) {}

    const Complex* input(const Complex* snapshot, bool /*single_is_safe*/) override {
        for (Eigen::Index d = 0; d < input_.cols(); ++d) {
            std::copy_n(snapshot + d * step_, inside(d), &input_(0, d));
        }
        return input_.data();
    }

    Matrix on_snapshots(const ConstView& rows) const override {
        Matrix sum = Matrix::Zero(rows.rows, snapshot_size_);
        for (Eigen::Index d = 0; d < input_.cols(); ++d) {
            for (Eigen::Index i = 0; i < inside(d); ++i) {
                add_scaled(sum.col(d * step_ + i),
                           rows.block(0, d * input_.rows() + i, rows.rows, 1), 1);
            }
        }
        return sum;
    }

private:
    /// How many of column d's entries lie within the snapshot.
    Eigen::Index inside(Eigen::Index d) const {
        return std::min(input_.rows(), snapshot_size_ - d * step_);
    }

    Eigen::Index snapshot_size_;
    Eigen::Index step_;
};

} // namespace

std::unique_ptr<Space> make_code_space(const Link& link) {
    // Snapshots are the cheaper up to about this size: they pay to apply each basis at every solve.
    const double despread_size = 1.0 * link.users * link.channel_chips * link.antennas;
    const bool snapshots = link.snapshot_size() < 0.75 * despread_size;
    check_memory("glrds", std::pow(snapshots ? link.snapshot_size() : despread_size, 2));
    if (snapshots) {
        return std::make_unique<SnapshotSpace>(link);
    }
    return std::make_unique<DespreadSpace>(link);
}

std::unique_ptr<Space> make_window_space(const Link& link, int rank, int reach) {
    check_memory("glrds", std::pow(1.0 * rank * reach, 2));
    return std::make_unique<WindowSpace>(link, rank, reach);
}

} // namespace gr::glrds
