#include <gnuradio/glrds/eig.h>

#include "reduced_rank/rank.h"
#include "reduced_rank/selector.h"
#include "solved_filter.h"

namespace gr::glrds {
namespace {

/// Eigenvectors that `auto` tracks beyond its need, so that the rank can climb.
constexpr int spare = 4;
/// The share of the error that one more eigenvector must save to be worth tracking.
constexpr double handicap = 0.002;

class Eig : public SolvedFilter {
public:
    Eig(const Link& link, const Settings& settings, int most)
        : SolvedFilter(link, settings, low_rank_loading_scale),
          automatic_(settings.is("rank", "auto")), most_(most),
          basis_(Matrix::Zero(padded(size_), most)), whitened_(Matrix::Zero(padded(size_), most)),
          left_(Matrix::Zero(padded(most + users_), size_)),
          reduced_(Matrix::Zero(padded(most + users_), most)), gains_(users_, most),
          outputs_(Selector::trial_symbols, most), scratch_(most), selector_(link, most, handicap) {
    }

    void reset() override {
        SolvedFilter::reset();
        selector_.reset();
        tracked_ = solved_ = 0;
        wanted_ = most_;
    }

    void retune(const Settings& settings) override {
        SolvedFilter::retune(settings);
        passes_ = settings.whole("passes");
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        selector_.note(symbol);
        SolvedFilter::learn(symbol, reference);
    }

    int choice(int user) const override {
        return automatic_ ? selector_.chosen(user, std::max(solved_, 1)) + 1 : most_;
    }

private:
    View basis() { return basis_.topLeftCorner(size_, tracked_); }
    /// K x solved: the estimates at rank D are its first D columns times those of whitened_^H r.
    ConstView combiner() const { return reduced_.block(solved_, 0, users_, solved_); }

    void review_pending() override {
        if (automatic_ && solved_ > 0) {
            choose_ranks();
        }
        // New columns start as the newest snapshots, which is exact until there are D of them.
        const ConstView newest = statistics_.pending_inputs();
        const int added = std::min(wanted_ - tracked_, newest.cols);
        if (added > 0) {
            assign(basis_.block(0, tracked_, size_, added), newest);
            orthonormalise(tracked_, tracked_ + added);
        }
        tracked_ += added;
    }

    void choose_ranks() {
        const ConstView inputs = selector_.begin_trial(statistics_);
        const View outputs = outputs_.topLeftCorner(inputs.rows, solved_);
        multiply(outputs, inputs, plain(whitened_));
        for (int index = 0; index < solved_; ++index) {
            const View estimates = selector_.estimates(index, 1);
            const ConstView output = outputs.block(0, index, inputs.rows, 1);
            const Factor gains = adjoint(combiner().block(0, index, users_, 1));
            if (index == 0) {
                multiply(estimates, output, gains);
            } else {
                assign(estimates, selector_.estimates(index - 1, 1));
                add_product(estimates, output, gains);
            }
        }
        selector_.end_trial(solved_, schedule_);
        // Columns go a few at a time, so that a newcomer's have time to prove their use.
        const int wanted = std::max(selector_.needed() + spare, tracked_ - 1 - tracked_ / 16);
        wanted_ = selector_.searching() ? most_ : std::min(wanted, most_);
    }

    void solve(double delta) override {
        const View product = whitened_.topLeftCorner(size_, tracked_);
        for (int pass = 0; pass < passes_; ++pass) {
            statistics_.times_covariance(product, basis());
            assign(basis(), product);
            orthonormalise(0, tracked_);
        }

        statistics_.times_covariance(product, basis());
        assign_adjoint(left_.topRows(tracked_), product);
        assign(left_.middleRows(tracked_, users_), statistics_.cross());
        const View system = reduced_.topLeftCorner(tracked_ + users_, tracked_);
        multiply_lower(system, left_.topRows(system.rows), plain(basis()));
        reduced_.diagonal().head(tracked_).array() += delta;

        // The factor is triangular, so its leading columns solve every lower rank too.
        solved_ = cholesky(system) ? tracked_ : 0;
        if (solved_ > 0) {
            assign(product, basis());
            divide_by_adjoint(product, system);
            for (int user = 0; user < users_; ++user) {
                for (int index = 0; index < solved_; ++index) {
                    gains_(user, index) = index < choice(user) ? combiner()(user, index) : 0.0;
                }
            }
            multiply(rows_, gains_.leftCols(solved_), adjoint(product));
        }
    }

    void orthonormalise(int first, int end) {
        for (int col = first; col < end; ++col) {
            const View column = basis_.block(0, col, size_, 1);
            const ConstView earlier = basis_.topLeftCorner(size_, col);
            double length = project_out(column, earlier, scratch_);
            // If R has too few dimensions, as with a dead antenna, axes make up the number.
            for (int axis = 0; length < 1e-140 && axis < size_; ++axis) {
                basis_.col(col).setZero();
                basis_((col + axis) % size_, col) = 1;
                length = project_out(column, earlier, scratch_);
            }
            assign(column, column, 1 / length);
        }
    }

    bool automatic_;
    int most_;
    int passes_ = 1;

    int wanted_ = 0;
    int tracked_ = 0;
    int solved_ = 0;
    Matrix basis_;
    /// U L^-H, where L L^H = U^H R U + delta I. Scratch space during a solve.
    Matrix whitened_;
    Matrix left_;
    Matrix reduced_;
    Matrix gains_;
    Matrix outputs_;
    Vector scratch_;
    Selector selector_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    // A user has three signatures in a snapshot: this symbol's, the last and the next.
    constexpr int signatures_per_user = 3;
    // Room for jammers. With the reference's 8 users, `auto` then tracks up to 128 eigenvectors.
    constexpr int jammer_dimensions = 104;
    const int most =
        checked_rank(link, settings, signatures_per_user * link.users + jammer_dimensions);
    const double rows = link.snapshot_size() + link.users;
    check_memory("eig", rows * (rows + 4 * most));
    return std::make_unique<Eig>(link, settings, most);
}

} // namespace

Kernel eig_kernel() {
    return {"eig",
            "Wiener filter on the principal eigenvectors",
            {{"rank",
              Parameter::whole,
              "auto",
              1,
              16384,
              {"auto"},
              false,
              "Principal eigenvectors, D. 'auto' follows past errors."},
             passes_parameter("1", "Steps of orthogonal iteration at each solve."),
             Tuning::forget_parameter(),
             Tuning::loading_parameter(),
             solve_every_parameter("56")},
            make};
}

} // namespace gr::glrds
