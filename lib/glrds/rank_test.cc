#include "rank_test.h"

namespace gr::glrds {

void RankTest::reset() {
    own_errors_ = full_rank_errors_ = scored_ = 0;
    symbols_left_ = 0;
    since_trial_ = 0;
}

double RankTest::loss_db() const {
    return full_rank_errors_ > 0 && own_errors_ > 0
               ? 10 * std::log10(own_errors_ / full_rank_errors_)
               : 0;
}

void RankTest::offer(const Statistics& statistics, double delta, std::int64_t age) {
    const auto size = static_cast<double>(rows_.cols());
    const auto symbols = static_cast<double>(age);
    // The wait between trials, and their length, grow with the age.
    constexpr double wait_share = 0.25;
    constexpr double wait_share_while_close = 0.4;
    constexpr double longest_wait_symbols = 512;
    constexpr double earliest_symbols = 32;
    constexpr double trial_share = 0.12;
    constexpr double shortest_trial_symbols = 8;
    constexpr double longest_trial_symbols = 48;
    constexpr double keep = 0.7; // of the earlier trials' evidence
    const double longest_wait = std::max(longest_wait_symbols, 2 * size);
    const bool close = scored_ > 0 && loss_db() < tolerated_db_;
    const double wait = close ? std::min(symbols * wait_share_while_close, 2 * longest_wait)
                              : std::min(symbols * wait_share, longest_wait);
    if (symbols_left_ > 0 || symbols < std::max(earliest_symbols, size) ||
        static_cast<double>(since_trial_) < wait) {
        return;
    }
    solver_.solve(rows_, statistics, delta);
    since_trial_ = 0;
    symbols_left_ = static_cast<int>(
        std::clamp(symbols * trial_share, shortest_trial_symbols, longest_trial_symbols));
    own_errors_ *= keep;
    full_rank_errors_ *= keep;
    scored_ *= keep;
}

void RankTest::observe(const Complex* input, const Complex* references, double error) {
    ++since_trial_;
    if (symbols_left_ == 0) {
        return;
    }
    --symbols_left_;
    multiply(estimates_, rows_, plain(ConstView(input, rows_.cols())));
    own_errors_ += error;
    full_rank_errors_ += mean_squared_error(references, estimates_.data(), rows_.rows());
    scored_ += static_cast<double>(rows_.rows());
}

double RankTest::take_shortfall_db(double least_db) {
    if (symbols_left_ > 0 || scored_ == 0) {
        return 0;
    }
    constexpr double scatter_db = 2; // of the loss, as measured on a single estimate
    const double shortfall = loss_db() - tolerated_db_ - scatter_db / std::sqrt(scored_);
    if (!(shortfall > least_db)) {
        return 0;
    }
    own_errors_ = full_rank_errors_ = scored_ = 0;
    return shortfall;
}

} // namespace gr::glrds
