#include <gnuradio/glrds/parametric.h>

#include "jump_detector.h"
#include "parametric/batch_fit.h"
#include "parametric/carrier_model.h"
#include "parametric/detector.h"
#include "parametric/interference.h"
#include "parametric/tracker.h"

namespace gr::glrds {
namespace parametric {
namespace {

constexpr Index longest_block = 128; // symbols

Orders orders_of(const Link& link, const Settings& settings) {
    if (settings.is("order", "auto")) {
        // One antenna can only notch a jammer, and a notch gains from more taps.
        return {0, link.antennas == 1 ? 16 : 8};
    }
    return {settings.whole("order"), settings.whole("order")};
}

/// The batch fit runs until there are several chips for every unknown.
Index batch_symbols(const Shape& shape) {
    constexpr Index fewest_chips = 384;
    constexpr Index chips_per_unknown = 4;
    constexpr Index fewest_symbols = 8;
    constexpr Index most_symbols = 256;
    const Index unknowns = std::max(shape.taps(), shape.stacked_size());
    const Index chips = std::max(fewest_chips, chips_per_unknown * unknowns);
    return std::clamp(divide_up(chips, shape.chips), fewest_symbols, most_symbols) +
           shape.earlier_symbols() - 1;
}

/// For the squared error of one symbol, summed over the users.
JumpDetector::Rule jump_rule(const Shape& shape) {
    constexpr double ratio = 2;
    constexpr double extra_for_one_user = 8; // few users' errors scatter more
    return {ratio + extra_for_one_user / static_cast<double>(shape.users)};
}

class Parametric : public Filter {
public:
    Parametric(const Link& link, const Shape& shape, Orders orders)
        : shape_(shape), batch_symbols_(batch_symbols(shape)),
          record_(shape, link, std::max(batch_symbols_, longest_block)), channel_(shape, link),
          directions_(shape), coupling_(shape),
          batch_(shape, orders, record_, channel_, directions_, coupling_),
          interference_(shape, orders), tracker_(shape, channel_.signatures.self_overlap()),
          detector_(shape, Constellation(link)), carriers_(link.users),
          error_jumps_(jump_rule(shape)), gradient_(shape.taps(), shape.antennas),
          estimate_(shape.users) {}

    void reset() override {
        record_.restart(std::max(shape_.highest_order, shape_.delays - 1));
        channel_.reset();
        batch_.reset();
        detector_.reset();
        carriers_.reset();
        tracking_ = false;
        next_update_ = 1;
        coarse_symbols_ = 0;
        error_jumps_.reset(0);
    }

    void retune(const Settings& settings) override {
        std::optional<double> memory;
        if (!settings.is("forget", "auto")) {
            constexpr double longest_memory = 1e12; // symbols; stands for a `forget` of 1
            memory = 1 / std::max(1 - settings.number("forget"), 1 / longest_memory);
        }
        tracker_.set_memory(memory);
        interference_.set_memory(memory);
        detector_.set_rounds(settings.whole("cancel"));
        solve_every_ = std::min<Index>(settings.whole("solve_every"), longest_block);
        next_update_ = std::min(next_update_, record_.symbols() + solve_every_);
    }

    void filter(const Symbol& symbol, Complex* estimate) override {
        if (!symbol.follows) {
            bridge_gap();
        }
        detector_.detect(symbol, estimate_.data());
        std::copy_n(estimate_.data(), shape_.users, estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        carriers_.add(symbol, estimate_.data(), reference);
        record_.append(symbol.snapshot, carriers_.references());
        detector_.remember(carriers_.references());
        const bool jumped = error_jumped(reference);
        if (record_.symbols() < next_update_ && !jumped) {
            return;
        }
        coarse_symbols_ = std::max<Index>(symbol.coarse_symbols - 1, 0);
        if (tracking_) {
            track();
        } else {
            fit_batch();
        }
    }

    int choice(int /*user*/) const override { return static_cast<int>(whitener().order()); }

    Array weights() const override { return detector_.weights(); }

    Internals internals() const override {
        Internals result;
        result["channel"] = to_array(channel_.taps);
        result["channel"].shape = {shape_.users, shape_.delays, shape_.antennas};
        whitener().describe(result);
        const LagCovariance& covariance =
            tracking_ ? interference_.covariance() : batch_.covariance();
        const double share = batch_.has_result() ? 1 / covariance.count : 0;
        result["interference"] = to_array(
            Matrix(share * covariance.sums.topLeftCorner(shape_.antennas, shape_.antennas)));
        Array& forget = result["forget"] = {{shape_.users}, {}};
        for (Index user = 0; user < shape_.users; ++user) {
            forget.values.emplace_back(tracking_ ? 1 - 1 / tracker_.memory(user) : 1);
        }
        return result;
    }

private:
    const Whitener& whitener() const {
        return tracking_ ? interference_.whitener() : batch_.whitener();
    }
    double usable_symbols() const {
        return static_cast<double>(record_.usable_chips()) / static_cast<double>(shape_.chips);
    }

    bool error_jumped(const Complex* reference) {
        const double error =
            (Eigen::Map<const Vector>(reference, shape_.users) - estimate_).squaredNorm();
        if (!tracking_) {
            // The error falls quickly at the start, so each symbol counts as several.
            constexpr double weight = 5;
            error_jumps_.absorb(weight * error, weight);
            return false;
        }
        // A jump joins the mean only up to the limit, so that the next symbols are noticed too.
        const double limit = error_jumps_.limit();
        error_jumps_.absorb(limit > 0 ? std::min(error, limit) : error);
        return error > limit;
    }

    /// The signatures are out of date until the taps are next spread.
    void turn_codes() {
        channel_.signatures.turn_codes(carriers_.advance());
        record_.take_codes(channel_.signatures);
    }

    void fit_batch() {
        constexpr Index least_chips_per_antenna = 2;
        // Given this many times the batch's symbols, tracking makes up for a rough fit.
        constexpr Index catching_up = 2;
        const Index symbols = record_.symbols();
        const bool last = symbols >= batch_symbols_;
        if (record_.usable_chips() > least_chips_per_antenna * shape_.antennas) {
            turn_codes();
            channel_.signatures.spread(channel_.taps);
            batch_.refine(last, last && coarse_symbols_ < catching_up * symbols);
            detector_.use(channel_.signatures, batch_.whitener(), batch_.noise_rise());
        }
        // An eighth more data improves the fit by a tenth of a decibel or so.
        constexpr Index fits_per_age = 8;
        // Where no output is needed before the last fit, the carriers alone need a few.
        constexpr Index coarse_wait_in_ages = 5;
        const bool coarse = symbols + coarse_symbols_ >= batch_symbols_;
        const Index wait = coarse ? coarse_wait_in_ages * symbols : symbols / fits_per_age;
        next_update_ = std::min(symbols + std::clamp<Index>(wait, 1, solve_every_), batch_symbols_);
        if (last) {
            start_tracking();
            record_.slide();
        }
    }

    void start_tracking() {
        interference_.start(batch_.covariance(), batch_.whitener());
        tracker_.start(channel_, directions_, usable_symbols(), batch_.effective_symbols());
        tracking_ = true;
        schedule();
    }

    void track() {
        if (record_.usable_chips() > 0) {
            interference_.update(residual_of_live_antennas());
            directions_.find(whitener());
            coupling_.find(whitener(), directions_);
            record_.gradient(whitener(), gradient_);
            tracker_.measure(channel_, directions_, coupling_, gradient_, usable_symbols(),
                             interference_.innovation_ratio());
            schedule();
            turn_codes();
            tracker_.predict(channel_, directions_, static_cast<double>(next_update_));
            detector_.use(channel_.signatures, whitener());
        }
        record_.slide();
    }

    /// An antenna that falls silent leaves a residual made of its own taps alone. That looks the
    /// same however small they get, so tracking would never be done with them.
    ConstView residual_of_live_antennas() {
        ConstView residual = record_.residual(channel_.signatures);
        for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
            if (record_.fell_silent(antenna)) {
                tracker_.clear(antenna);
                channel_.taps.col(antenna).setZero();
                channel_.signatures.spread(channel_.taps);
                residual = record_.residual(channel_.signatures);
            }
        }
        return residual;
    }

    void schedule() {
        const double interval =
            std::min(tracker_.update_interval(static_cast<double>(coarse_symbols_)),
                     interference_.update_interval());
        next_update_ =
            static_cast<Index>(std::clamp(interval, 1.0, static_cast<double>(solve_every_)));
    }

    /// The chips that come next do not join the recorded ones, and hold symbols that were missed.
    void bridge_gap() {
        constexpr Index fewest_symbols_kept = 4;
        if (!tracking_ && (!batch_.has_result() || record_.symbols() < fewest_symbols_kept)) {
            reset();
            return;
        }
        if (tracking_) {
            track();
        } else {
            start_tracking();
        }
        record_.restart(shape_.delays - 1 + shape_.highest_order);
    }

    Shape shape_;
    Index batch_symbols_;
    Record record_;
    Channel channel_;
    Directions directions_;
    TapCoupling coupling_;
    BatchFit batch_;
    Interference interference_;
    Tracker tracker_;
    Detector detector_;
    CarrierModel carriers_;
    JumpDetector error_jumps_;
    Matrix gradient_;
    Vector estimate_;
    Index solve_every_ = 1;
    Index next_update_ = 1;    ///< how many symbols the record holds at the next update
    Index coarse_symbols_ = 0; ///< after the last update, whose outputs nobody needs
    bool tracking_ = false;
};

/// The complex numbers in the arrays that can be large.
double entries_needed(const Shape& shape) {
    const auto real = [](Index count) { return static_cast<double>(count); };
    const double symbols =
        real(shape.users * (1 + shape.later_symbols() + shape.earlier_symbols()));
    const double snapshot = real((shape.window + shape.highest_order) * shape.antennas);
    const double record =
        real(std::max(batch_symbols(shape), longest_block) * shape.chips * shape.antennas);
    return 4 * symbols * symbols + (symbols + 12 * real(shape.users)) * snapshot + 3 * record +
           24 * real(shape.taps() * shape.antennas) +
           11 * real(shape.stacked_size() * shape.stacked_size()) +
           TapCoupling::entries_needed(shape);
}

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    const Orders orders = orders_of(link, settings);
    const Shape shape(link, static_cast<int>(orders.highest));
    check_memory("parametric", entries_needed(shape));
    return std::make_unique<Parametric>(link, shape, orders);
}

} // namespace
} // namespace parametric

Kernel parametric_kernel() {
    return {"parametric",
            "Fitted channel and interference model",
            {{"order",
              Parameter::whole,
              "auto",
              0,
              32,
              {"auto"},
              false,
              "Chips of the past that predict the interference. auto chooses up to 8, or 16 with "
              "one antenna."},
             {"cancel",
              Parameter::whole,
              "0",
              0,
              16,
              {},
              true,
              "Rounds of soft cancellation of other users and symbols. 0 is the linear filter."},
             {"forget",
              Parameter::real,
              "auto",
              0.5,
              1,
              {"auto"},
              true,
              "Sets a memory of 1 / (1 - forget) symbols. auto chooses one per user and one for "
              "the interference."},
             {"solve_every",
              Parameter::whole,
              "128",
              1,
              1024,
              {},
              true,
              "The most symbols between updates of the model. 1 updates at every symbol; more than "
              "128 acts as 128."}},
            parametric::make};
}

} // namespace gr::glrds
