#pragma once

#include "whitener.h"

#include <array>
#include <optional>

namespace gr::glrds::parametric {

/// Follows the jammers and the noise. Models with a short, a middle and a long memory run side by
/// side, and the one that has lately best predicted new chips is used.
class Interference {
public:
    Interference(const Shape& shape, Orders orders);

    /// Use one memory, in symbols, or with none choose it from the data.
    void set_memory(std::optional<double> symbols) { fixed_memory_ = symbols; }
    void start(const LagCovariance& covariance, const Whitener& whitener);
    void update(const ConstView& residual);

    const Whitener& whitener() const { return models_[chosen_].whitener; }
    const LagCovariance& covariance() const { return models_[chosen_].covariance; }
    /// The mean power of the last residual, once whitened.
    double innovation_ratio() { return models_[chosen_].whitener.innovation_ratio(newest_); }
    /// How many symbols may pass before the next update.
    double update_interval() const;

private:
    struct Model {
        LagCovariance covariance;
        Whitener whitener;
        /// How much worse than the best model it has lately predicted, in nats a chip times
        /// symbols.
        double excess_cost = 0;
    };
    static constexpr std::size_t shortest = 0;
    static constexpr std::size_t middle = 1;
    static constexpr std::size_t longest = 2;

    double memory(std::size_t model) const;
    void choose(double symbols);
    /// A jammer's onset cannot be predicted, and spoils a fit for as long as it is remembered. So
    /// once there are enough later chips, the two shorter memories go on without it.
    void drop_onset(double symbols);

    Orders orders_;
    double chips_per_symbol_;
    double shortest_memory_;
    double order_in_symbols_;
    std::optional<double> fixed_memory_;
    LagCovariance newest_;
    LagCovariance without_onset_;
    /// Symbols after the onset in `without_onset_`, while it is being gathered.
    std::optional<double> since_onset_;
    std::array<Model, 3> models_;
    std::size_t chosen_ = longest;
    double since_jump_ = 0;
};

} // namespace gr::glrds::parametric
