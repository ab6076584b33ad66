#pragma once

#include "full_rank.h"

namespace gr::glrds {

/// Tells whether more columns would pay. No number of columns can do more than a full-rank filter,
/// so now and then that filter is solved from the same sums, and both are scored on the symbols
/// that follow. It never makes an output.
class RankTest {
public:
    /// A loss of up to `tolerated_db` against the full-rank filter calls for no more columns.
    RankTest(int users, int size, double tolerated_db)
        : tolerated_db_(tolerated_db), rows_(users, size), estimates_(users) {}

    void reset();
    /// Call after each solve, `age` symbols after the start or the last jump in the error. Starts a
    /// trial if one is due. `delta` is the full-rank filter's loading.
    void offer(const Statistics& statistics, double delta, std::int64_t age);
    /// Call once a symbol, with the mean squared error of the reduced-rank filter.
    void observe(const Complex* input, const Complex* references, double error);
    /// By how many dB the reduced-rank filter has been shown to fall short, beyond what is
    /// tolerated; or 0 if that is under `least_db`. Evidence that has been reported is dropped.
    double take_shortfall_db(double least_db);

private:
    double loss_db() const;

    double tolerated_db_;
    FullRankSolver solver_;
    Matrix rows_;
    Vector estimates_;
    double own_errors_ = 0;
    double full_rank_errors_ = 0;
    double scored_ = 0;
    int symbols_left_ = 0;
    std::int64_t since_trial_ = 0;
};

} // namespace gr::glrds
