#pragma once

#include "schedule.h"
#include "statistics.h"
#include "tuning/tuning.h"

namespace gr::glrds {

/// A linear filter that is solved now and then from the statistics of whole snapshots.
/// Its kernel needs the parameters `forget`, `loading` and `solve_every`.
class SolvedFilter : public Filter {
public:
    /// See `Tuning` for `loading_scale` and `head_start`.
    SolvedFilter(const Link& link, const Settings& settings, double loading_scale = 1,
                 double head_start = 1)
        : size_(link.snapshot_size()), users_(link.users),
          statistics_(size_, users_, settings.whole("solve_every")),
          schedule_(settings.whole("solve_every"), pace),
          tuning_(link, size_, loading_scale, head_start), rows_(users_, size_),
          antennas_(link.antennas), estimate_(users_) {}

    void reset() override {
        statistics_.reset();
        schedule_.reset();
        tuning_.reset();
        rows_.setZero();
        delta_ = 0;
    }

    void retune(const Settings& settings) override { tuning_.retune(settings); }

    void filter(const Symbol& symbol, Complex* estimate) override {
        multiply(estimate_, rows_, plain(ConstView(symbol.snapshot, size_)));
        std::copy_n(estimate_.data(), users_, estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        tuning_.observe(symbol, symbol.snapshot, estimate_.data(), reference, schedule_.age());
        statistics_.add(symbol.snapshot, reference);
        schedule_.fit_memory(tuning_.forget(), interval_share);
        if (schedule_.due(symbol, mean_squared_error(reference, estimate_.data(), users_))) {
            review_pending();
            tuning_.review(rows_, statistics_.weight(), size_);
            const double loading = tuning_.delta(size_, size_);
            // Single precision can tip a close choice of rank, so it is kept for long packets.
            const bool settled = schedule_.age() >= settled_symbols;
            statistics_.update(tuning_.forget(), settled ? loading : 0);
            delta_ = statistics_.safe_loading(loading);
            solve(delta_);
        }
    }

    Array weights() const override { return to_weights(rows_, antennas_); }
    Internals internals() const override {
        return {{"delta", to_array(delta_)}, {"forget", to_array(tuning_.forget())}};
    }

protected:
    /// The last look at the pending symbols, before they join the sums.
    virtual void review_pending() {}
    /// Set `rows_` from `statistics_`, with `delta` added to the covariance's diagonal.
    virtual void solve(double delta) = 0;

    int size_;
    int users_;
    Statistics statistics_;
    Schedule schedule_;
    Tuning tuning_;
    /// W^H, K x M: the estimates are this times the snapshot.
    Matrix rows_;

private:
    /// While it converges, the filter is at most a sixteenth of the state's age out of date.
    static constexpr int pace = 16;
    static constexpr std::int64_t settled_symbols = 4096;
    /// The longest interval between solves, as a share of the memory.
    static constexpr double interval_share = 1.0 / 3;

    int antennas_;
    Vector estimate_;
    double delta_ = 0;
};

} // namespace gr::glrds
