#pragma once

#include "canceller.h"
#include "signatures.h"
#include "whitener.h"

namespace gr::glrds::parametric {

/// The MMSE filter for a model. The whitened snapshot is z = H x + unit noise, where x holds every
/// symbol that reaches it: the present ones, then the later ones, then the earlier ones. The
/// estimates are the first K of (H^H H + I)^-1 H^H z. No matrix is M x M.
///
/// Whitening brings in the P chips before the snapshot, and with them more of the earlier symbols.
/// So z holds those chips too, whitened by their own covariance. Without them, strong users would
/// leave more symbols to separate and no more dimensions to do it in.
class Detector {
public:
    Detector(const Shape& shape, Constellation constellation);

    void reset();
    void set_rounds(int rounds);
    /// Take a new model, whose noise is `noise_rise` times the whitener's. Both must outlive its
    /// use.
    void use(const Signatures& signatures, const Whitener& whitener, double noise_rise = 1);

    void detect(const Symbol& symbol, Complex* estimate);
    void remember(const Complex* reference) { canceller_.remember(reference); }

    /// For a snapshot with all its history. It starts `order` chips before the snapshot.
    Array weights() const;

private:
    void store_chips(const Symbol& symbol);
    void lay_out_symbols(const Whitener& whitener);
    void lay_out_history(const Whitener& whitener);
    void solve(const Whitener& whitener, bool with_history);
    void add_history_weights(const Whitener& whitener, const ConstView& present);
    void apply(const Whitener& whitener, const Symbol& symbol, Complex* estimate);
    void null_new_jammer(const Symbol& symbol, Complex* estimate);

    Shape shape_;
    Canceller canceller_;
    Whitener widened_whitener_;
    const Signatures* signatures_ = nullptr;
    const Whitener* whitener_ = nullptr;
    double scale_ = 1;
    int rounds_ = 0;
    bool stale_ = false;
    Index history_ = 0;    ///< chips known from before the snapshot
    Index unwhitened_ = 0; ///< chips at the snapshot's start that lack the history to be whitened
    Matrix chips_;         ///< P of history, then the snapshot
    Matrix white_waves_;
    Matrix columns_;         ///< H^T
    Matrix history_columns_; ///< H^T of the earlier symbols at the chips before the snapshot
    Matrix history_weights_;
    Matrix gram_;
    Matrix white_weights_;
    Matrix weights_; ///< a column per antenna, P + N + L - 1 chips long, users fastest
    Matrix white_chips_;
    Vector matched_;
};

} // namespace gr::glrds::parametric
