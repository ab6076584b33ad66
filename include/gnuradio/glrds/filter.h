#pragma once

#include <gnuradio/glrds/link.h>
#include <gnuradio/glrds/settings.h>

#include <memory>

namespace gr::glrds {

/// An array in row-major order, for looking inside a receiver.
struct Array {
    std::vector<std::int64_t> shape;
    std::vector<Complex> values;
};
using Internals = std::map<std::string, Array>;

/// What a filter sees of one symbol period. It never holds the symbol itself.
struct Symbol {
    /// M entries, finite and not all zero. The loop withholds any other snapshot.
    const Complex* snapshot;
    /// Place in the packet.
    std::int64_t index;
    /// Whether the last symbol shown to the filter came just before this one in the same packet.
    bool follows;
    /// Whether `learn` will get a training or pilot symbol, not a decision.
    bool known;
    /// K unit phasors: user k arrives as carrier[k] times a constellation point.
    const Complex* carrier;
    /// K unit phasors: how far each carrier turns in a symbol.
    const Complex* advance;
    /// With `coarse_training`, the training symbols from this one on, whose outputs nobody needs.
    /// Otherwise 0.
    std::int64_t coarse_symbols = 0;
};

/// The part of a receiver that is its own. `Receiver` calls `filter`, then `learn`, once a symbol.
class Filter {
public:
    virtual ~Filter() = default;

    /// Forget everything. Called before the first symbol too.
    virtual void reset() = 0;
    /// Read the live settings. Called before the first `reset`, and whenever one changes.
    virtual void retune(const Settings& settings) = 0;
    /// Write K estimates of carrier[k] x_k.
    virtual void filter(const Symbol& symbol, Complex* estimate) = 0;
    /// Learn from K references: carrier[k] times the known or decided x_k. Where an estimate is
    /// too large to be a symbol, the reference is 0.
    virtual void learn(const Symbol& symbol, const Complex* reference) = 0;

    /// The branch or rank that made this user's last estimate.
    virtual int choice(int /*user*/) const { return 0; }
    /// The equivalent linear filter w, chips x J x K: estimate k = sum of conj(w) times the chips.
    virtual Array weights() const = 0;
    virtual Internals internals() const { return {}; }
};

/// A receiver's entry in the catalogue.
struct Kernel {
    std::string name;
    std::string title;
    std::vector<Parameter> parameters;
    /// Throws std::invalid_argument, before it allocates, if the settings do not fit the link.
    std::unique_ptr<Filter> (*make)(const Link& link, const Settings& settings);
};

} // namespace gr::glrds
