#include <gnuradio/glrds/nlms.h>

#include "algebra.h"

namespace gr::glrds {
namespace {

class Nlms : public Filter {
public:
    explicit Nlms(const Link& link)
        : antennas_(link.antennas), rows_(link.users, link.snapshot_size()), estimate_(link.users),
          error_(link.users) {}

    void reset() override {
        rows_.setZero();
        usual_energy_ = 0;
    }

    void retune(const Settings& settings) override { step_ = settings.number("step"); }

    void filter(const Symbol& symbol, Complex* estimate) override {
        multiply(estimate_, rows_, plain(ConstView(symbol.snapshot, rows_.cols())));
        std::copy_n(estimate_.data(), estimate_.size(), estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        const ConstView snapshot(symbol.snapshot, rows_.cols());
        const double energy = dot(snapshot, snapshot).real();
        usual_energy_ += (energy - usual_energy_) / energy_memory_symbols;
        error_ = Eigen::Map<const Vector>(reference, error_.size()) - estimate_;
        const double epsilon = epsilon_share * usual_energy_;
        add_product(rows_, error_, adjoint(snapshot), step_ / (energy + epsilon));
    }

    Array weights() const override { return to_weights(rows_, antennas_); }

private:
    static constexpr double energy_memory_symbols = 64;
    static constexpr double epsilon_share = 1e-3;

    int antennas_;
    /// W^H, K x M.
    Matrix rows_;
    Vector estimate_;
    Vector error_;
    double step_ = 0;
    double usual_energy_ = 0;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& /*settings*/) {
    check_memory("nlms", static_cast<double>(link.users) * link.snapshot_size());
    return std::make_unique<Nlms>(link);
}

} // namespace

Kernel nlms_kernel() {
    return {"nlms",
            "Full-rank normalised LMS",
            {{"step",
              Parameter::real,
              "0.6",
              0,
              1.9,
              {},
              true,
              "Step size, mu. 1 converges fastest; less settles lower; 0 holds the filter."}},
            make};
}

} // namespace gr::glrds
