#include <gnuradio/glrds/mswf.h>

#include "reduced_rank/candidate_filter.h"
#include "reduced_rank/lanczos.h"
#include "reduced_rank/rank.h"

namespace gr::glrds {
namespace {

constexpr int highest_auto_rank = 64;
/// The share of the error that one more stage must save to be worth solving.
constexpr double handicap = 0.003;
constexpr int fewest_ranks_solved = 8;
constexpr int ranks_ahead = 2;

class Mswf : public CandidateFilter {
public:
    Mswf(const Link& link, const Settings& settings, int rank)
        : CandidateFilter(link, settings, settings.is("rank", "auto") ? rank : 1, handicap,
                          low_rank_loading_scale),
          lanczos_(size_, users_, rank), lowest_rank_(rank - candidates() + 1),
          coefficients_(rank, candidates()) {}

    int choice(int user) const override { return lowest_rank_ + chosen(user); }

private:
    int solve_candidates(double delta) override {
        const int count = worth_solving(fewest_ranks_solved, ranks_ahead);
        lanczos_.start(statistics_, delta);
        while (lanczos_.depth() < lowest_rank_ + count - 1) {
            lanczos_.grow(statistics_);
        }
        for (int user = 0; user < users_; ++user) {
            for (int index = 0; index < count; ++index) {
                lanczos_.write_wiener_filter(coefficients_.col(index), user, lowest_rank_ + index);
            }
            multiply(filters(user, count), lanczos_.basis(user), real_part(plain(coefficients_)));
        }
        return count;
    }

    Lanczos lanczos_;
    int lowest_rank_;
    Matrix coefficients_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    const int rank = checked_rank(link, settings, highest_auto_rank);
    check_memory("mswf",
                 std::pow(link.snapshot_size() + link.users, 2) + 2 * Lanczos::entries(link, rank));
    return std::make_unique<Mswf>(link, settings, rank);
}

} // namespace

Kernel mswf_kernel() {
    return {"mswf",
            "Multistage Wiener filter",
            {{"rank",
              Parameter::whole,
              "auto",
              1,
              16384,
              {"auto"},
              false,
              "Stages for each user, D. 'auto' follows past errors."},
             Tuning::forget_parameter(),
             Tuning::loading_parameter(),
             solve_every_parameter("56")},
            make};
}

} // namespace gr::glrds
