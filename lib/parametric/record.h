#pragma once

#include "signatures.h"
#include "whitener.h"

namespace gr::glrds::parametric {

/// An unbroken run of chips and of the symbols sent in them, waiting to be learnt from.
class Record {
public:
    /// `capacity` counts symbols.
    Record(const Shape& shape, const Link& link, Index capacity);

    /// Begin a new run. Its first `unusable` chips, at least P, serve only as history.
    void restart(Index unusable);
    /// Keeps the snapshot's first N chips; the others belong to symbols not yet decided.
    void append(const Complex* snapshot, const Complex* reference);
    /// Drop what has been learnt from, but for the history that the next chips need.
    void slide();

    /// The gradients are for these signatures' codes from now on.
    void take_codes(const Signatures& signatures) { scratch_.take_codes(signatures); }

    Index symbols() const { return symbols_; }
    Index usable_chips() const { return std::max<Index>(symbols_ * shape_.chips - unusable_, 0); }

    /// The usable chips less the users' signals, time x J, with P rows of history before them.
    ConstView residual(const Signatures& signatures);
    /// Whether the last `residual` has lately been far stronger than this antenna's input, while
    /// at another antenna it is weaker. A dropout at all of them says nothing of the channel.
    bool fell_silent(Index antenna) const;
    /// The gradient of -sum |e|^2 in the taps, at the last `residual`.
    void gradient(const Whitener& whitener, Matrix& result);
    /// The Hessian of sum |e|^2 times `taps`. Overwrites the residual.
    void curvature(const Whitener& whitener, const Matrix& taps, Matrix& result);

private:
    Index end() const { return (history_symbols_ + symbols_) * shape_.chips; }
    /// Each writes to `scratch_` the gradient in the signatures.
    void whiten_then_correlate(const Whitener& whitener);
    void correlate_then_whiten(const Whitener& whitener);
    /// Calls `visit(signatures' part, chips, symbols)` for each antenna and each N chips of the
    /// signatures, where the chips (one column per symbol) hold that part times those symbols.
    template <class AnySignatures, class Visit>
    void for_parts(AnySignatures& signatures, Visit visit);

    Shape shape_;
    Index history_symbols_;
    Index symbols_ = 0;
    Index unusable_ = 0;
    Matrix chips_;
    Matrix references_;
    Matrix work_;
    Matrix white_;
    Matrix part_;   ///< chips x K
    Matrix folded_; ///< like the next, a column per antenna, with users fastest
    Matrix white_folded_;
    Signatures scratch_;
};

} // namespace gr::glrds::parametric
