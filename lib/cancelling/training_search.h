// The search for one user's training over delay and carrier offset.
#pragma once

#include "../sync/kernels.h"

#include <cstdint>

namespace gr::glrds::cancelling {

/// Runs of `group` symbols are summed, and an FFT of `size` points tries the carrier offsets
/// bin / (size group) cycles a symbol, for bin = -last_bin ... last_bin.
struct TrainingSearch {
    const sync::Sample* taps; ///< Despreading gives z[j][n] = sum over t of taps[t] in[j][n + t].
    sync::Index chips;
    bool long_code;              ///< Each symbol then has a row of taps of its own.
    const sync::Sample* weights; ///< The conjugates of the training symbols, of unit size.
    sync::Index symbols;
    sync::Index group;
    sync::Index size; ///< A power of two, at least symbols / group.
    sync::Index last_bin;
    sync::Index window; ///< How many adjacent delays are pooled.
};

/// For each delay n < count: the share of the power of z at the delays n ... n + window - 1 and
/// on all antennas that the training explains at its best carrier offset, and that offset's bin.
void search_training(sync::ConstPlanes in, const TrainingSearch& search, sync::Index count,
                     float* shares, std::int32_t* bins);

} // namespace gr::glrds::cancelling
