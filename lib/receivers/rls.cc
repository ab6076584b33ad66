#include <gnuradio/glrds/rls.h>

#include "full_rank.h"
#include "solved_filter.h"

namespace gr::glrds {
namespace {

class Rls : public SolvedFilter {
public:
    Rls(const Link& link, const Settings& settings) : SolvedFilter(link, settings) {}

private:
    void solve(double delta) override { solver_.solve(rows_, statistics_, delta); }

    FullRankSolver solver_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    check_memory("rls", 2 * std::pow(link.snapshot_size() + link.users, 2));
    return std::make_unique<Rls>(link, settings);
}

} // namespace

Kernel rls_kernel() {
    return {"rls",
            "Full-rank recursive least squares",
            {Tuning::forget_parameter(), Tuning::loading_parameter(), solve_every_parameter("48")},
            make};
}

} // namespace gr::glrds
