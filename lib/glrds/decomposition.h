#pragma once

#include "small_filter.h"
#include "space.h"

namespace gr::glrds {

/// The statistics as a solve needs them, for as long as this object lives: the covariance
/// loaded, and p in columns.
class LoadedStatistics {
public:
    /// `scratch` is n x (K + 1).
    LoadedStatistics(Statistics& statistics, double delta, Matrix& scratch);
    LoadedStatistics(const LoadedStatistics&) = delete;
    LoadedStatistics& operator=(const LoadedStatistics&) = delete;
    ~LoadedStatistics();

    const Statistics& sums;
    const View cross;

private:
    View covariance_;
    View diagonal_;
};

/// The ridge on S^H R S, whose diagonal is 1.
constexpr double column_ridge = 1e-9;

/// The matrix S, with the steps of alternating least squares. Both bases use it.
/// The small filter is passed as W^H, K x D.
class Decomposition {
public:
    /// `starts` holds each column's first basis. Switching looks at up to `reach` vectors at once.
    Decomposition(const Space& space, const std::vector<Basis>& starts, int users, int reach = 0);

    /// Complex entries that such an object holds.
    static double entries(double size, double rank, double taps) {
        return rank * (3 * size + taps * taps) + taps * (size + 3 * taps);
    }

    /// Back to the first bases, with every tap zero.
    void reset();
    void set_first_taps_to_one();
    /// Take over those of another's first `count` columns whose bases here span their whole group.
    /// A narrower one might not hold the other's taps, and stays zero.
    void copy_columns(const Decomposition& other, int count);

    /// Bring the columns' inverses up to date with one more input. For a few inputs, that is far
    /// cheaper than `refresh`.
    void follow(const ConstView& input, double forget);
    /// Take in new statistics. They must outlive the steps below. First the columns move on by
    /// `momentum` times their move since the last call.
    void prepare(const LoadedStatistics& statistics, double momentum = 0);
    /// Set what column d should fit: all that the other columns leave, given W.
    void set_target(int d, const ConstView& small_rows);
    /// Set column d to fit one user by itself. It loses its momentum.
    void target_user(int user);
    /// Move column d to the basis that fits its target best, among `branches` spread evenly over
    /// its group. Each starts at a multiple of `step`. This refreshes the column too.
    void switch_basis(int d, int branches, int step);
    /// Invert column d's own covariance anew, so that the next `fit_taps` is exact.
    void refresh(int d);
    /// Move column d's taps towards its target.
    ///
    /// The direction comes from the last inverse of C^H R C, which changes slowly, and the distance
    /// from the present statistics. So the cost always falls, and a poor inverse shows and is
    /// renewed.
    void fit_taps(int d);
    /// Solve for W, given S.
    void fit_small_filter(SmallFilter& small);

    int rank() const { return static_cast<int>(columns_.size()); }
    const Basis& basis(int d) const { return columns_[d].basis; }
    /// S, n x D.
    ConstView matrix() const { return matrix_.topRows(size_); }

private:
    struct Column {
        Basis start;
        Basis basis;
        Matrix inverse; ///< of C^H R C, when last refreshed; zero if never
    };

    void times_covariance(const View& out, const Basis& basis, const ConstView& column) const;
    void times_covariance(const View& out, const ConstView& x, Eigen::Index first) const;
    double best_step(int d);

    const Space& space_;
    int size_;
    int users_;
    int reach_;
    const LoadedStatistics* statistics_ = nullptr;
    std::vector<Column> columns_;
    Matrix matrix_;
    /// S at the last `prepare`. A column of zeros has no move to carry on: it is only scaled.
    Matrix previous_;
    Matrix products_; ///< [R S, p]
    Vector mix_;
    Vector target_; ///< R times the column that would be best if it had no basis to keep to
    bool has_target_ = false;
    Vector residual_;
    Vector projected_;
    Vector direction_;
    Vector spread_;
    Vector spread_product_;
    Matrix group_scratch_;
    Matrix group_covariance_;
    Matrix trial_;
    Matrix best_trial_;
};

} // namespace gr::glrds
