#include <gnuradio/glrds/avf.h>

#include "reduced_rank/candidate_filter.h"
#include "reduced_rank/descent.h"

namespace gr::glrds {
namespace {

/// `auto` chooses among 1, 2, 4, ... 16384 vectors.
constexpr int auto_ranks = 15;
constexpr int least_depth = 12;
constexpr int most_depth = 128;
/// The share of the error that twice the vectors must save to be worth solving.
constexpr double handicap = 0.025;
constexpr int fewest_ranks_solved = 8;
constexpr int ranks_ahead = 1;
/// A lighter loading than this says that the noise is below the measured floor.
constexpr double lightest_loading = 1e-3;

int deepest(const Link& link) {
    return std::min(link.snapshot_size(), most_depth);
}

class Avf : public CandidateFilter {
public:
    Avf(const Link& link, const Settings& settings)
        : CandidateFilter(link, settings, settings.is("rank", "auto") ? auto_ranks : 1, handicap,
                          low_rank_loading_scale),
          lowest_rank_(settings.is("rank", "auto") ? 1 : settings.whole("rank")),
          lanczos_(size_, users_, deepest(link)), descent_(deepest(link)),
          coefficients_(deepest(link), candidates() * users_) {}

    int choice(int user) const override { return rank(chosen(user)); }

private:
    int rank(int index) const { return lowest_rank_ << index; }

    int solve_candidates(double delta) override {
        const int count = worth_solving(fewest_ranks_solved, ranks_ahead);
        build_basis(delta, rank(count - 1));
        for (int first = 0; first < users_; first += Descent::lanes) {
            descent_.start(lanczos_, first);
            for (int index = 0; index < count; ++index) {
                descent_.advance(index == 0 ? lowest_rank_ : rank(index - 1));
                for (int user = first; user < std::min(first + Descent::lanes, users_); ++user) {
                    descent_.write(coefficients_.col(user * count + index), user - first);
                }
            }
        }
        for (int user = 0; user < users_; ++user) {
            const ConstView own = coefficients_.middleCols(Eigen::Index{user} * count, count);
            multiply(filters(user, count), lanczos_.basis(user), real_part(plain(own)));
        }
        return count;
    }

    void build_basis(double delta, int steps) {
        // The eigenvalues that the basis lacks are the noise's, so a residual e hides about
        // |e|^2 / (weight * noise) of the cost. The more steps, the less may be left out.
        const double noise = std::min(tuning_.noise_floor(), delta / (lightest_loading * size_));
        const double tolerance = 1e-3 / (1 + std::pow(steps / 4096.0, 4));
        const double negligible = tolerance * noise * std::pow(statistics_.weight(), 2);
        lanczos_.start(statistics_, delta);
        while (lanczos_.depth() < std::min(steps + 1, lanczos_.most()) &&
               (lanczos_.depth() < least_depth || lanczos_.worst_residual() > negligible)) {
            lanczos_.grow(statistics_);
        }
    }

    int lowest_rank_;
    Lanczos lanczos_;
    Descent descent_;
    Matrix coefficients_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    check_memory("avf", std::pow(link.snapshot_size() + link.users, 2) +
                            Lanczos::entries(link, deepest(link) + auto_ranks));
    return std::make_unique<Avf>(link, settings);
}

} // namespace

Kernel avf_kernel() {
    return {"avf",
            "Auxiliary-vector filter",
            {{"rank",
              Parameter::whole,
              "auto",
              1,
              100000,
              {"auto"},
              false,
              "Auxiliary vectors for each user, D; a jammer takes hundreds. 'auto' follows past "
              "errors."},
             Tuning::forget_parameter(),
             Tuning::loading_parameter(),
             solve_every_parameter("64")},
            make};
}

} // namespace gr::glrds
