#pragma once

#include <gnuradio/glrds/link.h>

#include <algorithm>

namespace gr::glrds {

/// An output far larger than a symbol is a new jammer's, and the next few still hold much of it.
/// Decisions would teach the filter to follow the jammer; their mean, 0, teaches a null.
class JammerGuard {
public:
    explicit JammerGuard(int users) : jammed_until_(users) {}

    void reset() {
        std::fill(jammed_until_.begin(), jammed_until_.end(), 0);
        age_ = 0;
        jammer_seen_ = false;
    }

    /// Call once a symbol with its K outputs.
    void watch(const Complex* outputs) {
        for (std::size_t user = 0; user < jammed_until_.size(); ++user) {
            if (std::norm(outputs[user]) > jammed_power) {
                jammed_until_[user] = age_ + jammed_symbols;
                jammer_seen_ = jammer_seen_ || age_ > converging_symbols;
            }
        }
        ++age_;
    }

    /// Whether the user's newest output is unfit to decide on.
    bool jammed(int user) const { return age_ <= jammed_until_[user]; }
    /// Whether a jammer has appeared since the filter converged.
    bool jammer_seen() const { return jammer_seen_; }

private:
    /// Four times a symbol's amplitude.
    static constexpr double jammed_power = 16;
    static constexpr int jammed_symbols = 6;
    /// A filter this young gives large outputs by itself.
    static constexpr int converging_symbols = 32;

    std::vector<std::int64_t> jammed_until_;
    std::int64_t age_ = 0;
    bool jammer_seen_ = false;
};

} // namespace gr::glrds
