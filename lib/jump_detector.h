#pragma once

namespace gr::glrds {

/// Says when a squared error, or any other power, jumps far above its running mean.
class JumpDetector {
public:
    /// A sum over n symbols has jumped if it passes (ratio * mean + margin) * (n + spare_symbols).
    struct Rule {
        double ratio;
        double margin = 0;
        /// Keeps a lone large value in a short sum from counting.
        double spare_symbols = 0;
        /// How many symbols the old mean weighs against new ones.
        double memory_symbols = 15;
    };

    explicit JumpDetector(const Rule& rule) : rule_(rule) {}

    /// The default is the squared error of an output of zero.
    void reset(double mean = 1) { mean_ = mean; }
    double mean() const { return mean_; }

    double limit(double symbols = 1) const {
        return (rule_.ratio * mean_ + rule_.margin) * (symbols + rule_.spare_symbols);
    }
    /// Take a sum over `symbols` into the mean.
    void absorb(double sum, double symbols = 1) {
        mean_ += (sum - mean_ * symbols) / (symbols + rule_.memory_symbols);
    }
    /// Whether this sum has jumped. It then joins the mean.
    bool observe(double sum, double symbols = 1) {
        const bool jumped = sum > limit(symbols);
        absorb(sum, symbols);
        return jumped;
    }

private:
    Rule rule_;
    double mean_ = 1;
};

} // namespace gr::glrds
