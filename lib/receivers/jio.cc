#include <gnuradio/glrds/jio.h>

#include "reduced_rank/rank.h"
#include "solved_filter.h"

namespace gr::glrds {
namespace {

/// The loading pulls towards the code, a better guess than zero, so `auto` takes more of it.
constexpr double loading_scale = 1.5;
constexpr double head_start = 2.5;

/// S0: the code at successive delays and antennas. Past the channel's end it wraps round.
Matrix starting_projection(const Link& link, int user, int rank) {
    const int size = link.snapshot_size();
    Matrix start = Matrix::Zero(size, rank);
    for (int col = 0; col < rank; ++col) {
        for (int chip = 0; chip < link.chips; ++chip) {
            start((col + chip * link.antennas) % size, col) =
                link.codes[static_cast<std::size_t>(user) * link.chips + chip];
        }
    }
    return start;
}

class Jio : public SolvedFilter {
public:
    Jio(const Link& link, const Settings& settings, int rank)
        : SolvedFilter(link, settings, loading_scale, head_start), rank_(rank),
          reduced_(rank, users_), held_(rank, users_), centres_(size_, users_),
          departures_(size_, users_), factor_(Matrix::Zero(padded(size_), size_)),
          projection_(size_, rank), product_(size_, rank), left_(rank + 1, size_),
          system_(rank + 1, rank), filter_(size_) {
        for (int user = 0; user < users_; ++user) {
            starts_.push_back(starting_projection(link, user, rank));
        }
    }

    void reset() override {
        SolvedFilter::reset();
        reduced_.setZero();
        held_.setZero();
        departures_.setZero();
    }

    void retune(const Settings& settings) override {
        SolvedFilter::retune(settings);
        passes_ = settings.whole("passes");
    }

    int choice(int /*user*/) const override { return rank_; }

    /// "projection" is S, K x M x D; "reduced" is w, D x K.
    Internals internals() const override {
        Array projections{{users_, size_, rank_}, {}};
        Matrix projection(size_, rank_);
        for (int user = 0; user < users_; ++user) {
            write_projection(projection, user);
            const Array one = to_array(projection);
            projections.values.insert(projections.values.end(), one.values.begin(),
                                      one.values.end());
        }
        Internals all = SolvedFilter::internals();
        all["projection"] = projections;
        all["reduced"] = to_array(reduced_);
        return all;
    }

private:
    void solve(double delta) override {
        assign(factor_.topRows(size_), statistics_.covariance());
        factor_.diagonal().array() += delta;
        if (!cholesky(factor_.topRows(size_))) {
            return;
        }
        for (int pass = 0; pass < passes_; ++pass) {
            solve_projections(delta);
            for (int user = 0; user < users_; ++user) {
                solve_reduced(user, delta);
            }
        }
    }

    /// Leaves each user's f^H = (S w)^H in `rows_`.
    void solve_projections(double delta) {
        for (int user = 0; user < users_; ++user) {
            multiply(centres_.col(user), starts_[user], plain(reduced_.col(user)));
        }
        assign(rows_, statistics_.cross());
        rows_ += delta * centres_.adjoint();
        divide_by_adjoint(rows_, factor_.topRows(size_));
        divide_by_lower(rows_, factor_.topRows(size_));
        departures_ = rows_.adjoint() - centres_;
        for (int user = 0; user < users_; ++user) {
            const double energy = reduced_.col(user).squaredNorm();
            assign(held_.col(user), reduced_.col(user), energy > 1e-200 ? 1 / energy : 0);
        }
    }

    void solve_reduced(int user, double delta) {
        write_projection(projection_, user);
        // Not in single precision: the reduced system magnifies its rounding.
        multiply(product_, statistics_.whole_covariance(), plain(projection_));
        assign_adjoint(left_.topRows(rank_), product_);
        assign(left_.bottomRows(1), statistics_.cross().block(user, 0, 1, size_));
        multiply_lower(system_, left_, plain(projection_));
        const double pull = delta * departures_.col(user).squaredNorm();
        update_lower(system_.topRows(rank_), 1, pull, held_.col(user), adjoint(held_.col(user)));
        system_.diagonal().array() += delta * rank_ / size_;
        if (solve_stacked(system_, reduced_.col(user))) {
            multiply(filter_, projection_, plain(reduced_.col(user)));
            assign_adjoint(rows_.middleRows(user, 1), filter_);
        }
    }

    void write_projection(const View& projection, int user) const {
        assign(projection, starts_[user]);
        add_product(projection, departures_.col(user), adjoint(held_.col(user)));
    }

    int rank_;
    int passes_ = 1;
    std::vector<Matrix> starts_;
    Matrix reduced_;
    /// w / |w|^2, S0 w and f - S0 w, for the w that the last projection step held fixed.
    Matrix held_;
    Matrix centres_;
    Matrix departures_;
    Matrix factor_;
    Matrix projection_;
    Matrix product_;
    Matrix left_;
    Matrix system_;
    Vector filter_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    constexpr int usual_delays = 6;
    const int rank =
        checked_rank(link, settings, link.antennas * std::min(link.channel_chips, usual_delays));
    const double rows = link.snapshot_size() + link.users;
    check_memory("jio", rows * (2 * rows + (link.users + 4.0) * rank));
    return std::make_unique<Jio>(link, settings, rank);
}

} // namespace

Kernel jio_kernel() {
    return {"jio",
            "Joint iterative optimisation of projection and filter",
            {{"rank",
              Parameter::whole,
              "default",
              1,
              16384,
              {"default"},
              false,
              "Columns of each user's projection, D. The default is one for each antenna and each "
              "of the first 6 delays."},
             passes_parameter("2", "Alternations between projection and filter at each solve."),
             Tuning::forget_parameter(),
             Tuning::loading_parameter(),
             solve_every_parameter("32")},
            make};
}

} // namespace gr::glrds
