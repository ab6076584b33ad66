// GLRDS as published: columns are short runs of the snapshot, and whole branches switch.
#include "constellation.h"
#include "engine.h"

#include <algorithm>
#include <stdexcept>

namespace gr::glrds {
namespace {

class WindowGlrds : public Engine {
public:
    WindowGlrds(const Link& link, const Settings& settings, std::unique_ptr<Space> space,
                const std::vector<int>& taps, int branches, std::vector<Complex> genie)
        : Engine(link, settings, std::move(space), taps[0]), constellation_(link),
          rank_(static_cast<int>(taps.size())), nearest_(settings.is("switching", "nearest")),
          genie_(std::move(genie)), small_(rank_, users_, settings.whole("solve_every")),

          reduced_(rank_, branches), estimates_(users_, branches), past_errors_(branches),
          scores_(branches) {
        for (int b = 0; b < branches; ++b) {
            std::vector<Basis> starts(rank_);
            for (int d = 0; d < rank_; ++d) {
                starts[d] = {d, b, taps[d]};
            }
            branches_.emplace_back(*space_, starts, users_);
        }
    }

    void reset() override {
        Engine::reset();
        small_.statistics.reset();
        for (Decomposition& branch : branches_) {
            branch.reset();
            branch.set_first_taps_to_one();
        }
        small_.rows.setZero();
        past_errors_.setZero();
        chosen_ = 0;
    }

    void filter(const Symbol& symbol, Complex* estimate) override {
        input_ = space_->input(symbol.snapshot, false);
        for (int b = 0; b < reduced_.cols(); ++b) {
            reduce(b);
        }
        multiply(estimates_, small_.rows, plain(reduced_));
        if (!genie_.empty()) {
            const auto row = static_cast<std::size_t>(symbol.index) * users_;
            sent_ = &genie_.at(row + users_ - 1) - (users_ - 1);
        }
        for (int b = 0; b < scores_.size(); ++b) {
            scores_[b] = score(b, symbol);
        }
        scores_.minCoeff(&chosen_);
        std::copy_n(&estimates_(0, chosen_), users_, estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        reference = genie_.empty() ? reference : sent_;
        for (int b = 0; b < past_errors_.size(); ++b) {
            past_errors_[b] = error_forget * past_errors_[b] +
                              mean_squared_error(reference, &estimates_(0, b), users_);
        }
        const bool due = gather(symbol, &estimates_(0, chosen_), reference,
                                mean_squared_error(reference, &estimates_(0, chosen_), users_));
        if (due) {
            multiply(rows_, small_.rows, adjoint(branches_[chosen_].matrix()));
            update_sums(taps_);
            fit_taps(loaded());
            reduce(chosen_);
        }
        small_.statistics.add(&reduced_(0, chosen_), reference);
        if (due) {
            // W is fitted to the reduced vectors as they were at the time, as the paper's RLS does.
            small_.solve(tuning_.forget(), delta_);
        }
    }

    int choice(int /*user*/) const override { return chosen_; }

    Array weights() const override { return weights_of(branches_[chosen_], small_); }

    Internals internals() const override { return describe(branches_[chosen_], small_.rows); }

private:
    void reduce(int b) {
        inner_products(reduced_.col(b), branches_[b].matrix(), ConstView(input_, space_->size()));
    }

    double score(int b, const Symbol& symbol) const {
        if (!genie_.empty()) {
            return mean_squared_error(sent_, &estimates_(0, b), users_);
        }
        if (!nearest_) {
            return past_errors_[b];
        }
        double distance = 0;
        for (int k = 0; k < users_; ++k) {
            const Complex output = estimates_(k, b) * std::conj(symbol.carrier[k]);
            distance += std::norm(output - constellation_.decide(output));
        }
        return distance;
    }

    void fit_taps(const LoadedStatistics& statistics) {
        for (Decomposition& branch : branches_) {
            branch.prepare(statistics);
            for (int step = 0; step < passes(2) * rank_; ++step) {
                branch.set_target(step % rank_, small_.rows);
                if (step < rank_) {
                    branch.refresh(step);
                }
                branch.fit_taps(step % rank_);
            }
        }
    }

    static constexpr double error_forget = 0.98;

    Constellation constellation_;
    int rank_;
    bool nearest_;
    std::vector<Complex> genie_;
    const Complex* sent_ = nullptr;
    std::vector<Decomposition> branches_;
    SmallFilter small_;
    Matrix reduced_;
    Matrix estimates_;
    Eigen::VectorXd past_errors_;
    Eigen::VectorXd scores_;
    int chosen_ = 0;
};

} // namespace

std::unique_ptr<Filter> make_window_glrds(const Link& link, const Settings& settings,
                                          std::vector<Complex> genie) {
    const int size = link.snapshot_size();
    if (settings.is("rank", "auto")) {
        throw std::invalid_argument("rank=auto needs basis=code");
    }
    const auto count = [&](const std::string& name, int published) {
        const int value =
            settings.is(name, "default") ? std::min(published, size) : settings.whole(name);
        if (value > size) {
            throw std::invalid_argument(name + " must be at most " + std::to_string(size) +
                                        ", the snapshot size, not " + std::to_string(value));
        }
        return value;
    };
    const int rank = count("rank", 4);
    const int branches = count("branches", 12);
    const std::vector<int> taps = per_column(settings, "taps", rank, std::min(3, size), size);
    const int most_taps = *std::max_element(taps.begin(), taps.end());
    std::unique_ptr<Space> space = make_window_space(link, rank, branches + most_taps - 1);
    check_memory("glrds", std::pow(space->size(), 2) +
                              branches * Decomposition::entries(space->size(), rank, most_taps));
    return std::make_unique<WindowGlrds>(link, settings, std::move(space), taps, branches,
                                         std::move(genie));
}

} // namespace gr::glrds
