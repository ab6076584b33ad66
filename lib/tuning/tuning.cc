#include "tuning.h"

namespace gr::glrds {
namespace {

std::optional<double> number_unless_auto(const Settings& settings, const std::string& name) {
    return settings.is(name, "auto") ? std::nullopt : std::optional(settings.number(name));
}

} // namespace

Parameter Tuning::forget_parameter() {
    return {"forget",
            Parameter::real,
            "auto",
            0.5,
            1,
            {"auto"},
            true,
            "Forgetting factor, lambda. The memory is 1 / (1 - forget) symbols. auto follows the "
            "fading."};
}

Parameter Tuning::loading_parameter() {
    return {"loading",
            Parameter::real,
            "auto",
            0,
            1e6,
            {"auto"},
            true,
            "Diagonal loading, in units of the measured noise floor times the number of taps. auto "
            "follows the filter's errors."};
}

Tuning::Tuning(const Link& link, int size, double loading_scale, double head_start)
    : loading_scale_(loading_scale), head_start_(head_start), floor_(link),
      auto_loading_(link.users), auto_memory_(link.users, size) {}

void Tuning::reset() {
    floor_.reset();
    auto_loading_.reset();
    auto_memory_.reset();
    age_ = symbols_ = 0;
}

void Tuning::retune(const Settings& settings) {
    const std::optional<double> forget = number_unless_auto(settings, "forget");
    if (forget_ && !forget) {
        auto_memory_.reset();
    }
    forget_ = forget;
    loading_ = number_unless_auto(settings, "loading");
}

void Tuning::observe(const Symbol& symbol, const Complex* input, const Complex* estimates,
                     const Complex* references, std::int64_t age) {
    age_ = static_cast<double>(age);
    ++symbols_;
    floor_.add(symbol.snapshot);
    auto_loading_.observe(estimates, references, symbols_);
    if (!forget_) {
        auto_memory_.observe(input, estimates, references);
    }
}

void Tuning::review(const Matrix& rows, double weight, int taps) {
    auto_loading_.review(rows);
    if (!forget_) {
        auto_memory_.review(rows, weight, age_, taps);
    }
}

double Tuning::delta(int nominal_taps, int taps) const {
    if (loading_) {
        return *loading_ * nominal_taps * floor_.value();
    }
    constexpr double heaviest_loading = 3; // in units of the floor
    // With no signal, more loading shrinks the filter, which calls for more loading still.
    const double symbols = head_start_ * symbols_;
    const double heaviest = heaviest_loading * std::min(symbols / taps, 1.0);
    const double found = loading_scale_ * auto_loading_.per_tap(taps, symbols);
    return taps * std::min(heaviest * floor_.value(), found);
}

} // namespace gr::glrds
