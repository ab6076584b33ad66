#pragma once

#include "constellation.h"

namespace gr::glrds {

/// Fits y = gain b + noise to each user's past outputs. b is a bit, +-1, and y is the real or
/// imaginary part that carries it.
///
/// Known bits give the gain by correlation. For the others it follows from the means of |y| and
/// y^2, as those of a folded normal distribution. Correlating with decisions would hide the very
/// noise that causes errors, and read several dB high at low SINR.
class Quality {
public:
    struct Fit {
        double gain;
        double noise; ///< variance

        /// log P(+1)/P(-1) is this times y.
        double llr_scale() const { return 2 * gain / noise; }
        double bit_snr() const { return gain * gain / noise; }
    };

    explicit Quality(const Link& link);

    void reset();
    /// K outputs, and their symbols or else null. The filter is `age` symbols old.
    void add(const Complex* outputs, const Complex* known, double age);
    Fit fit(std::ptrdiff_t user) const;
    /// Signal power over that of the complex noise. BPSK's noise counts as if it were circular.
    double sinr_db(std::ptrdiff_t user) const;

private:
    Constellation constellation_;
    double weight_ = 0;
    double known_weight_ = 0;
    /// Each user's real part, then its imaginary part.
    std::vector<double> match_;
    std::vector<double> magnitude_;
    std::vector<double> power_;
};

} // namespace gr::glrds
