#pragma once

#include "noise_floor.h"
#include "schedule.h"
#include "statistics.h"

namespace gr::glrds {

/// A linear filter that is solved now and then from the statistics of whole snapshots.
/// Its kernel needs the parameters `forget`, `loading` and `solve_every`.
class SolvedFilter : public Filter {
public:
    SolvedFilter(const Link& link, const Settings& settings, int pace = 8)
        : size_(link.snapshot_size()), users_(link.users),
          statistics_(size_, users_, settings.whole("solve_every")),
          schedule_(settings.whole("solve_every"), pace), rows_(users_, size_),
          antennas_(link.antennas), floor_(link), estimate_(users_) {}

    void reset() override {
        statistics_.reset();
        schedule_.reset();
        floor_.reset();
        rows_.setZero();
        delta_ = 0;
    }

    void retune(const Settings& settings) override {
        forget_ = settings.number("forget");
        schedule_.fit_memory(forget_, interval_share);
        loading_ = settings.number("loading");
    }

    void filter(const Symbol& symbol, Complex* estimate) override {
        multiply(estimate_, rows_, plain(ConstView(symbol.snapshot, size_)));
        std::copy_n(estimate_.data(), users_, estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        floor_.add(symbol.snapshot);
        statistics_.add(symbol.snapshot, reference);
        if (schedule_.due(mean_squared_error(reference, estimate_.data(), users_))) {
            review_pending();
            const double loading = loading_ * size_ * floor_.value();
            // Single precision can tip a close choice of rank, so it is kept for long packets.
            const bool settled = schedule_.age() >= settled_symbols;
            statistics_.update(forget_, settled ? loading : 0);
            delta_ = statistics_.safe_loading(loading);
            solve(delta_);
        }
    }

    Array weights() const override { return to_weights(rows_, antennas_); }
    Internals internals() const override { return {{"delta", to_array(delta_)}}; }

protected:
    /// The last look at the pending symbols, before they join the sums.
    virtual void review_pending() {}
    /// Set `rows_` from `statistics_`, with `delta` added to the covariance's diagonal.
    virtual void solve(double delta) = 0;

    int size_;
    int users_;
    Statistics statistics_;
    Schedule schedule_;
    /// W^H, K x M: the estimates are this times the snapshot.
    Matrix rows_;

private:
    static constexpr std::int64_t settled_symbols = 4096;
    /// The longest interval between solves, as a share of the memory.
    static constexpr double interval_share = 1.0 / 3;

    int antennas_;
    NoiseFloor floor_;
    Vector estimate_;
    double forget_ = 1;
    double loading_ = 0;
    double delta_ = 0;
};

} // namespace gr::glrds
