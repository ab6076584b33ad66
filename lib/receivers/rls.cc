#include <gnuradio/glrds/rls.h>

#include "solved_filter.h"

namespace gr::glrds {
namespace {

class Rls : public SolvedFilter {
public:
    Rls(const Link& link, const Settings& settings)
        : SolvedFilter(link, settings, 16), factor_(Matrix::Zero(padded(size_ + users_), size_)) {}

private:
    void solve(double delta) override {
        const ConstView sums = statistics_.stacked();
        const View stacked = factor_.topRows(sums.rows);
        for (int col = 0; col < size_; ++col) {
            const int first = col - col % 4;
            assign(stacked.block(first, col, sums.rows - first, 1),
                   sums.block(first, col, sums.rows - first, 1));
            stacked(col, col) += delta;
        }
        if (cholesky(stacked)) {
            assign(rows_, stacked.block(size_, 0, users_, size_));
            divide_by_lower(rows_, stacked);
        }
    }

    Matrix factor_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    check_memory("rls", 2 * std::pow(link.snapshot_size() + link.users, 2));
    return std::make_unique<Rls>(link, settings);
}

} // namespace

Kernel rls_kernel() {
    return {"rls",
            "Full-rank recursive least squares",
            {forget_parameter("0.995"), loading_parameter("0.25"), solve_every_parameter("48")},
            make};
}

} // namespace gr::glrds
