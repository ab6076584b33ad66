#include "interference.h"

#include <limits>

namespace gr::glrds::parametric {
namespace {

/// The shortest memory is this long, but holds enough chips to fit a model to.
constexpr double least_memory_symbols = 8;
constexpr double least_memory_chips = 128;
constexpr double least_chips_per_antenna = 32;

} // namespace

Interference::Interference(const Shape& shape, Orders orders)
    : orders_(orders), chips_per_symbol_(static_cast<double>(shape.chips)),
      shortest_memory_(std::max(
          {least_memory_symbols, least_memory_chips / chips_per_symbol_,
           least_chips_per_antenna * static_cast<double>(shape.antennas) / chips_per_symbol_})),
      order_in_symbols_(static_cast<double>(shape.highest_order) / chips_per_symbol_),
      newest_(shape), without_onset_(shape), models_{{{newest_, Whitener(shape)},
                                                      {newest_, Whitener(shape)},
                                                      {newest_, Whitener(shape)}}} {}

void Interference::start(const LagCovariance& covariance, const Whitener& whitener) {
    chosen_ = longest;
    since_jump_ = std::numeric_limits<double>::infinity();
    since_onset_.reset();
    for (Model& model : models_) {
        model.covariance = covariance;
        model.whitener = whitener;
        model.excess_cost = 0;
    }
}

double Interference::memory(std::size_t model) const {
    constexpr double ratio = 8; // of each memory to the next shorter one
    // After a jump the middle memory grows back slowly, to forget the jammer that has gone.
    constexpr double regrowth = 0.2; // symbols of memory a symbol
    if (fixed_memory_) {
        return *fixed_memory_;
    }
    if (model == middle) {
        return std::clamp(regrowth * since_jump_, shortest_memory_, ratio * shortest_memory_);
    }
    return model == shortest ? shortest_memory_ : ratio * ratio * shortest_memory_;
}

double Interference::update_interval() const {
    constexpr double updates_per_memory = 2;
    constexpr double updates_since_jump = 4;
    return std::min(memory(chosen_) / updates_per_memory, since_jump_ / updates_since_jump);
}

void Interference::choose(double symbols) {
    constexpr double jump_ratio = 2;
    // If the long memory's innovation is this far below the short one's, it has met this jammer
    // before: the jammer pulses or hops.
    constexpr double recurring_ratio = 0.3;
    constexpr double cost_memory_in_shortest = 4;
    const double cost_memory = cost_memory_in_shortest * shortest_memory_;
    Eigen::Array3d innovation_ratio;
    Eigen::Array3d cost;
    for (std::size_t i = 0; i < models_.size(); ++i) {
        innovation_ratio(Index(i)) = models_[i].whitener.innovation_ratio(newest_);
        cost(Index(i)) = models_[i].whitener.cost(innovation_ratio(Index(i)));
    }
    const bool jumped = innovation_ratio.minCoeff() > jump_ratio &&
                        innovation_ratio[longest] > recurring_ratio * innovation_ratio[shortest];
    since_jump_ = jumped ? 0 : since_jump_ + symbols;
    const double keep = std::exp(-symbols / cost_memory);
    chosen_ = shortest;
    for (std::size_t i = 0; i < models_.size(); ++i) {
        double& excess_cost = models_[i].excess_cost;
        excess_cost =
            jumped ? 0 : keep * excess_cost + symbols * (cost(Index(i)) - cost.minCoeff());
        if (!jumped && excess_cost <= models_[chosen_].excess_cost) {
            chosen_ = i;
        }
    }
}

void Interference::drop_onset(double symbols) {
    constexpr double enough_of_shortest_memory = 0.25;
    if (since_jump_ == 0) {
        if (!since_onset_) {
            without_onset_ = models_[shortest].covariance;
        }
        since_onset_ = 0;
    } else if (since_onset_ && since_jump_ - symbols >= order_in_symbols_) {
        if (*since_onset_ >= enough_of_shortest_memory * shortest_memory_) {
            models_[shortest].covariance = models_[middle].covariance = without_onset_;
            since_onset_.reset();
            return;
        }
        without_onset_.absorb(newest_, std::exp(-symbols / shortest_memory_));
        *since_onset_ += symbols;
    }
}

void Interference::update(const ConstView& residual) {
    newest_.measure(residual);
    const double symbols = newest_.count / chips_per_symbol_;
    choose(symbols);
    drop_onset(symbols);
    for (std::size_t i = 0; i < models_.size(); ++i) {
        models_[i].covariance.absorb(newest_, std::exp(-symbols / memory(i)));
        models_[i].whitener.fit(models_[i].covariance, orders_);
    }
}

} // namespace gr::glrds::parametric
