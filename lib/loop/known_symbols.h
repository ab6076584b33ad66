#pragma once

#include <gnuradio/glrds/link.h>

namespace gr::glrds {

/// Where a packet's training and pilots lie. Pilots take the training's rows in turn.
class KnownSymbols {
public:
    explicit KnownSymbols(const Link& link)
        : link_(link), rows_(static_cast<std::int64_t>(link.training.size()) / link.users) {}

    bool is_training(std::int64_t index) const { return index < rows_; }
    /// The training symbols from this place in the packet on.
    std::int64_t training_left(std::int64_t index) const {
        return is_training(index) ? rows_ - index : 0;
    }

    /// The K symbols at this place in the packet, or null if they are data.
    const Complex* at(std::int64_t index) const {
        if (is_training(index)) {
            return &link_.training[index * link_.users];
        }
        if (link_.pilot_every > 0 && index % link_.pilot_every == 0) {
            return &link_.training[index / link_.pilot_every % rows_ * link_.users];
        }
        return nullptr;
    }

private:
    const Link& link_;
    std::int64_t rows_;
};

} // namespace gr::glrds
