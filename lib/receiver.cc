#include <gnuradio/glrds/receiver.h>

#include "algebra.h"
#include "lanes.h"
#include "loop/blind_start.h"
#include "loop/carriers.h"
#include "loop/jammer_guard.h"
#include "loop/kept_state_trial.h"
#include "loop/known_symbols.h"
#include "loop/quality.h"
#include "loop/slip_repair.h"

#include <stdexcept>
#include <utility>

namespace gr::glrds {
namespace {

void check_range(const std::string& name, std::int64_t value, std::int64_t low, std::int64_t high) {
    if (value < low || value > high) {
        throw std::invalid_argument(name + " must be from " + std::to_string(low) + " to " +
                                    std::to_string(high) + ", not " + std::to_string(value));
    }
}

const Link& checked(const Link& link) {
    check_range("users", link.users, 1, 512);
    check_range("antennas", link.antennas, 1, 64);
    check_range("chips", link.chips, 1, 65536);
    check_range("channel_chips", link.channel_chips, 1, 1024);
    check_range("packet_symbols", link.packet_symbols, 0, INT64_MAX);
    check_range("pilot_every", link.pilot_every, 0, link.training.empty() ? 0 : INT64_MAX);
    const auto users = static_cast<std::size_t>(link.users);
    if (link.codes.size() != users * link.chips || link.training.size() % users != 0) {
        throw std::invalid_argument("codes must be users x chips, and training symbols x users");
    }
    return link;
}

/// In a flowgraph, another core has written the snapshots.
void prefetch(const std::complex<float>* snapshot, int size) {
    constexpr int entries_per_cache_line = 8;
    for (int entry = 0; entry < size; entry += entries_per_cache_line) {
        __builtin_prefetch(snapshot + entry);
    }
}

const Kernel& find_kernel(const std::string& name) {
    for (const Kernel& kernel : catalogue()) {
        if (kernel.name == name) {
            return kernel;
        }
    }
    throw std::invalid_argument("unknown receiver '" + name + "'");
}

} // namespace

std::vector<Parameter> loop_parameters() {
    return {
        {"carrier_gain",
         Parameter::real,
         "0.03",
         0,
         0.5,
         {},
         true,
         "Gain of each user's phase loop, per symbol. 0 holds each carrier at its given offset."},
        {"keep_state",
         Parameter::word,
         "false",
         0,
         0,
         {"false", "true"},
         true,
         "Carry what was learnt from one packet into the next."},
        {"coarse_training",
         Parameter::word,
         "false",
         0,
         0,
         {"false", "true"},
         true,
         "Nobody needs the outputs during training, so solve there only as often as the data "
         "symbols need."},
    };
}

class Receiver::Loop {
public:
    Loop(std::unique_ptr<Filter> own_filter, const Link& own_link, const Settings& own_settings)
        : link(checked(own_link)), settings(own_settings), filter(std::move(own_filter)),
          carriers(link.users), quality(link), constellation_(link), known_(link), blind_(link),
          guard_(link.users), slips_(link), snapshot_(link.snapshot_size()), estimate_(link.users),
          output_(link.users), reference_(link.users), phase_errors_(link.users),
          phase_share_(link.users) {
        retune(own_settings);
        reset();
    }

    void retune(const Settings& changed) {
        filter->retune(changed);
        settings = changed;
        carrier_gain_ = settings.number("carrier_gain");
        keep_state_ = settings.is("keep_state", "true");
        coarse_training_ = settings.is("coarse_training", "true");
    }

    void start_packet() {
        // A jammer that came or went stays in the statistics for thousands of symbols.
        if (!keep_state_ || guard_.jammer_seen()) {
            reset();
        }
        trial_.begin(age_ > 0);
        index = 0;
        follows_ = false;
    }

    void step(const std::complex<float>* samples, const Outputs& row) {
        if (index == link.packet_symbols && index > 0) {
            start_packet();
        }
        const Complex* known = known_.at(index);
        const Symbol symbol{snapshot_.data(),
                            index,
                            follows_,
                            known != nullptr,
                            carriers.phase(),
                            carriers.advance(),
                            coarse_training_ ? known_.training_left(index) : 0};
        follows_ = take(samples) && run_filter(symbol);
        if (follows_) {
            decide(known);
            write(row, known);
            filter->learn(symbol, reference_.data());
            track(known);
        } else {
            coast(row);
        }
        ++index;
    }

    const Link link;
    Settings settings;
    std::unique_ptr<Filter> filter;
    Carriers carriers;
    Quality quality;
    std::int64_t index = 0;
    std::int64_t damaged = 0;

private:
    /// Estimates with more energy than this have diverged.
    static constexpr double diverged_energy = 1e60;
    /// Symbols between looks at each user's SNR, which moves slowly.
    static constexpr int snr_interval = 16;
    /// A user who is still unheard after this much training has a loop that followed noise. At the
    /// offset where that left it, no filter could find the user any more.
    static constexpr int acquisition_symbols = 64;
    static constexpr double unheard_snr = 0.05;

    void reset() {
        carriers.reset();
        slips_.reset();
        reset_learning();
    }

    void reset_learning() {
        if (!std::exchange(filter_is_fresh_, true)) {
            filter->reset();
        }
        blind_.reset();
        quality.reset();
        phase_share_.reset();
        guard_.reset();
        age_ = 0;
    }

    void drop_kept_state() {
        trial_.end();
        carriers.return_to_given_offsets();
        reset_learning();
    }

    /// Read a snapshot. False if it is silent or not finite.
    bool take(const std::complex<float>* samples) {
        const double energy = algebra::routines().widen(
            View(snapshot_).data, reinterpret_cast<const float*>(samples), link.snapshot_size());
        damaged += std::isfinite(energy) ? 0 : 1;
        if (!std::isfinite(energy) || energy == 0) {
            return false;
        }
        if (trial_.running() && index == 0 && trial_.level_changed(energy)) {
            drop_kept_state();
        }
        trial_.follow_level(energy, age_ == 0);
        return true;
    }

    /// False if the filter has diverged; it then starts again.
    bool run_filter(const Symbol& symbol) {
        filter_is_fresh_ = false;
        filter->filter(symbol, estimate_.data());
        if (!(estimate_.squaredNorm() < diverged_energy)) {
            filter->reset();
            return false;
        }
        if (blind_.active()) {
            blind_.replace(estimate_.data(), snapshot_.data(), carriers);
        }
        return true;
    }

    Complex known_or_decided(const Complex* known, int user) const {
        return known != nullptr ? known[user] : constellation_.decide(output_[user]);
    }

    void decide(const Complex* known) {
        const Complex* phase = carriers.phase();
        for (int k = 0; k < link.users; ++k) {
            output_[k] = estimate_[k] * std::conj(phase[k]);
        }
        guard_.watch(output_.data());
        for (int k = 0; k < link.users; ++k) {
            const bool withheld = known == nullptr && guard_.jammed(k);
            const Complex symbol = withheld ? 0.0 : known_or_decided(known, k);
            reference_[k] = symbol * phase[k];
            phase_errors_[k] = (output_[k] * std::conj(symbol)).imag();
        }
    }

    void write(const Outputs& row, const Complex* known) const {
        const int users = link.users;
        for (int k = 0; k < users; ++k) {
            row.soft[k] = std::complex<float>(output_[k]);
        }
        for (int k = 0; row.error != nullptr && k < users; ++k) {
            row.error[k] = std::complex<float>(known_or_decided(known, k) - output_[k]);
        }
        for (std::ptrdiff_t k = 0; row.llr != nullptr && k < users; ++k) {
            constellation_.write_llrs(row.llr + k * constellation_.bits(), output_[k],
                                      quality.fit(k).llr_scale());
        }
        for (int k = 0; row.sinr_db != nullptr && k < users; ++k) {
            row.sinr_db[k] = static_cast<float>(quality.sinr_db(k));
        }
        for (int k = 0; row.choice != nullptr && k < users; ++k) {
            row.choice[k] = filter->choice(k);
        }
    }

    void track(const Complex* known) {
        const bool training = known_.is_training(index);
        const auto age = static_cast<double>(age_);
        for (int k = 0; known != nullptr && !training && k < link.users; ++k) {
            const Complex match = output_[k] * std::conj(known[k]);
            carriers.turn(k, slips_.turn_needed(k, match, quality.fit(k).llr_scale()));
        }
        quality.add(output_.data(), known, age);
        for (int k = 0; age_ % snr_interval == 0 && k < link.users; ++k) {
            const double snr = quality.fit(k).bit_snr();
            carriers.set_snr(k, snr);
            if (training && age_ >= acquisition_symbols && snr < unheard_snr) {
                carriers.return_to_given_offset(k);
            }
        }
        phase_share_.add(estimate_.data(), reference_.data());
        carriers.widen_for(phase_share_);
        carriers.follow(phase_errors_.data(), Carriers::gain_at(age, carrier_gain_),
                        known != nullptr);
        ++age_;
        if (trial_.running() && training && trial_.fails(index, estimate_, reference_, carriers)) {
            drop_kept_state();
        }
    }

    /// Give zeros for a symbol that could not be detected, and let the carriers run on.
    void coast(const Outputs& row) {
        output_.setZero();
        write(row, output_.data());
        carriers.follow(phase_errors_.data(), 0, true);
    }

    Constellation constellation_;
    KnownSymbols known_;
    BlindStart blind_;
    JammerGuard guard_;
    SlipRepair slips_;
    KeptStateTrial trial_;
    Vector snapshot_;
    Vector estimate_;
    Vector output_; ///< the estimates, carrier removed
    Vector reference_;
    std::vector<double> phase_errors_;
    PhaseErrors phase_share_;
    std::int64_t age_ = 0; ///< symbols that the filter has learnt from
    double carrier_gain_ = 0;
    bool keep_state_ = false;
    bool coarse_training_ = false;
    bool follows_ = false;
    bool filter_is_fresh_ = false;
};

Receiver::Receiver(const std::string& name, const Link& link, const Options& options) {
    const Kernel& kernel = find_kernel(name);
    const Settings settings(kernel.parameters, options);
    loop_ = std::make_unique<Loop>(kernel.make(checked(link), settings), link, settings);
}

Receiver::Receiver(std::unique_ptr<Filter> filter, const Link& link, const Settings& settings)
    : loop_(std::make_unique<Loop>(std::move(filter), link, settings)) {}

Receiver::Receiver(Receiver&&) noexcept = default;
Receiver& Receiver::operator=(Receiver&&) noexcept = default;
Receiver::~Receiver() = default;

void Receiver::start_packet(const std::vector<double>& offsets) {
    const auto finite = [](double offset) { return std::isfinite(offset); };
    if (!offsets.empty() && (offsets.size() != static_cast<std::size_t>(link().users) ||
                             !std::all_of(offsets.begin(), offsets.end(), finite))) {
        throw std::invalid_argument("offsets must hold one finite number for each of the " +
                                    std::to_string(link().users) + " users");
    }
    loop_->start_packet();
    for (std::size_t k = 0; k < offsets.size(); ++k) {
        loop_->carriers.set_offset(static_cast<int>(k), offsets[k]);
    }
}

void Receiver::process(const std::complex<float>* snapshots, std::size_t count,
                       std::ptrdiff_t stride, const Outputs& outputs) {
    if (count > 0 && (snapshots == nullptr || outputs.soft == nullptr)) {
        throw std::invalid_argument("process needs snapshots and a place for the soft outputs");
    }
    const std::ptrdiff_t users = link().users;
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(count); ++i) {
            const auto row = [i](auto* first, std::ptrdiff_t width) {
                return first == nullptr ? nullptr : first + i * width;
            };
            if (i + 1 < static_cast<std::ptrdiff_t>(count)) {
                prefetch(snapshots + (i + 1) * stride, link().snapshot_size());
            }
            loop_->step(snapshots + i * stride,
                        {row(outputs.soft, users), row(outputs.error, users),
                         row(outputs.llr, users * link().bits_per_symbol()),
                         row(outputs.sinr_db, users), row(outputs.choice, users)});
        }
    });
}

void Receiver::retune(const Options& options) {
    loop_->retune(loop_->settings.retuned(options));
}

const Link& Receiver::link() const {
    return loop_->link;
}
const Settings& Receiver::settings() const {
    return loop_->settings;
}
const Filter& Receiver::filter() const {
    return *loop_->filter;
}
std::int64_t Receiver::index() const {
    return loop_->index == link().packet_symbols ? 0 : loop_->index;
}
std::int64_t Receiver::damaged_snapshots() const {
    return loop_->damaged;
}

std::vector<double> Receiver::sinr_db() const {
    std::vector<double> values(link().users);
    for (int k = 0; k < link().users; ++k) {
        values[k] = loop_->quality.sinr_db(k);
    }
    return values;
}

std::vector<double> Receiver::offsets() const {
    std::vector<double> values(link().users);
    for (int k = 0; k < link().users; ++k) {
        values[k] = loop_->carriers.offset(k);
    }
    return values;
}

} // namespace gr::glrds
