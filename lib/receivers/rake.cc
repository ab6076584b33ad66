#include <gnuradio/glrds/rake.h>

#include "algebra.h"

namespace gr::glrds {
namespace {

/// The Cholesky factor of conj(C^H C) for one antenna: a code's correlations with its own delays.
Matrix sidelobe_factor(const ConstView& code, int delays) {
    Matrix gram = Matrix::Zero(delays, delays);
    for (int lag = 0; lag < std::min(delays, code.rows); ++lag) {
        const int overlap = code.rows - lag;
        gram.diagonal(-lag).setConstant(
            dot(code.block(lag, 0, overlap, 1), code.block(0, 0, overlap, 1)));
    }
    gram.diagonal().array() += 1e-9;
    cholesky(gram);
    return gram;
}

class Rake : public Filter {
public:
    explicit Rake(const Link& link)
        : antennas_(link.antennas), delays_(link.channel_chips),
          codes_(Eigen::Map<const Matrix>(link.codes.data(), link.chips, link.users)),
          fingers_(antennas_ * delays_, link.users), correlations_(fingers_.rows(), link.users),
          channels_(fingers_.rows(), link.users), scalings_(link.users) {
        for (int user = 0; user < link.users; ++user) {
            factors_.push_back(sidelobe_factor(codes_.col(user), delays_));
        }
    }

    void reset() override {
        correlations_.setZero();
        channels_.setZero();
        std::fill(scalings_.begin(), scalings_.end(), Scaling{});
        weight_ = 0;
    }

    void retune(const Settings& settings) override { forget_ = settings.number("forget"); }

    void filter(const Symbol& symbol, Complex* estimate) override {
        multiply(fingers_, ConstView(symbol.snapshot, fingers_.rows(), codes_.rows(), antennas_),
                 conjugated(codes_));
        for (int user = 0; user < codes_.cols(); ++user) {
            Scaling& scaling = scalings_[user];
            scaling.combined = dot(channels_.col(user), fingers_.col(user));
            estimate[user] = scaling.gain() * scaling.combined;
        }
    }

    void learn(const Symbol& /*symbol*/, const Complex* reference) override {
        weight_ = forget_ * weight_ + 1;
        for (int user = 0; user < codes_.cols(); ++user) {
            const View correlation = correlations_.col(user);
            const View channel = channels_.col(user);
            update_product(correlation, forget_, 1, fingers_.col(user),
                           conjugated(ConstView(reference + user, 1)));
            assign(channel, correlation);
            divide_by_adjoint(by_delay(channel), factors_[user]);
            divide_by_lower(by_delay(channel), factors_[user]);
            const double energy = dot(channel, correlation).real();
            assign(channel, channel, energy > 1e-200 ? weight_ / energy : 0);
            scalings_[user].add(reference[user], forget_);
        }
    }

    Array weights() const override {
        Matrix filters = Matrix::Zero(antennas_ * (codes_.rows() + delays_ - 1), codes_.cols());
        for (int user = 0; user < codes_.cols(); ++user) {
            for (Eigen::Index chip = 0; chip < codes_.rows(); ++chip) {
                filters.col(user).segment(chip * antennas_, channels_.rows()) +=
                    scalings_[user].gain() * codes_(chip, user) * channels_.col(user);
            }
        }
        return to_weights(Matrix(filters.adjoint()), antennas_);
    }

private:
    /// The least-squares gain of one user's combined fingers.
    struct Scaling {
        Complex combined = 0;
        double match = 0;
        double power = 0;

        double gain() const { return (std::max(match, 0.0) + 0.5) / (power + 1); }
        void add(Complex reference, double forget) {
            match = forget * match + (combined * std::conj(reference)).real();
            power = forget * power + std::norm(combined);
        }
    };

    View by_delay(const View& column) const {
        return {column.column(0), antennas_, delays_, antennas_};
    }

    int antennas_;
    int delays_;
    Matrix codes_;
    std::vector<Matrix> factors_;
    Matrix fingers_;
    Matrix correlations_;
    /// Scaled so that the symbol would come through with gain 1 if they were exact.
    Matrix channels_;
    std::vector<Scaling> scalings_;
    double forget_ = 1;
    double weight_ = 0;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& /*settings*/) {
    const double delays = link.channel_chips;
    check_memory("rake", link.users * (link.chips + delays * (delays + 3 * link.antennas)));
    return std::make_unique<Rake>(link);
}

} // namespace

Kernel rake_kernel() {
    return {"rake",
            "RAKE, a matched filter",
            {{"forget",
              Parameter::real,
              "0.999",
              0.5,
              1,
              {},
              true,
              "Forgetting factor, lambda. The memory is 1 / (1 - forget) symbols."}},
            make};
}

} // namespace gr::glrds
