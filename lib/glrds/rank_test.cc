#include "rank_test.h"
#include "tuning/knob.h"

namespace gr::glrds {

void RankTest::reset() {
    own_errors_ = full_rank_errors_ = scored_ = 0;
    symbols_left_ = 0;
    since_trial_ = 0;
}

double RankTest::loss_db() const {
    return full_rank_errors_ > 0 && own_errors_ > 0 ? 10 * std::log10(own_errors_ / full_rank_errors_) : 0;
}

void RankTest::offer(const Statistics& statistics, double delta, std::int64_t age) {
    const auto size = static_cast<double>(rows_.cols());
    const auto symbols = static_cast<double>(age);
    const double loss = loss_db();
    const double wait = loss < knob("RC", 0) ? std::min(symbols * knob("RW2", 0.4), std::max(1024.0, 4 * size)) : std::min(symbols * knob("RW", 0.15), std::max(512.0, 2 * size));
    if (symbols_left_ > 0 || symbols < std::max(32.0, size * knob("RS", 1)) || static_cast<double>(since_trial_) < wait) {
        return;
    }
    solver_.solve(rows_, statistics, delta);
    since_trial_ = 0;
    symbols_left_ = static_cast<int>(std::clamp(symbols * knob("RL", 0.12), 8.0, 48.0));
    const double keep = knob("RK", 0.7);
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

double RankTest::take_shortfall_db() {
    if (symbols_left_ > 0 || scored_ == 0) {
        return 0;
    }
    const double shortfall = loss_db() - knob("RT", 0.2) - knob("RZ", 2) / std::sqrt(scored_);
    if (!(shortfall > 0)) {
        return 0;
    }
    own_errors_ = full_rank_errors_ = scored_ = 0;
    return shortfall;
}

} // namespace gr::glrds
