#pragma once

#include "decomposition.h"
#include "schedule.h"
#include "tuning/tuning.h"

namespace gr::glrds {

/// What GLRDS does alike for both bases: gather statistics in a space, and load them for a solve.
class Engine : public Filter {
public:
    /// `taps` is the count per column that scales the loading.
    Engine(const Link& link, const Settings& settings, std::unique_ptr<Space> space, int taps)
        : users_(link.users), antennas_(link.antennas), exact_(settings.whole("solve_every") == 1),
          space_(std::move(space)),
          statistics_(space_->size(), users_, settings.whole("solve_every")),
          schedule_(settings.whole("solve_every"), settings.is("basis", "code") ? 12 : 16),
          tuning_(link, space_->size(), loading_scale), rows_(users_, space_->size()), taps_(taps),
          interval_share_(settings.is("basis", "code") ? 1 : 0.125),
          scratch_(space_->size(), users_ + 1) {}

    void reset() override {
        statistics_.reset();
        schedule_.reset();
        tuning_.reset();
        delta_ = 0;
    }

    void retune(const Settings& settings) override {
        tuning_.retune(settings);
        passes_ = settings.is("passes", "auto") ? 0 : settings.whole("passes");
    }

protected:
    /// Add a symbol, whose mean squared error is `error`, and say whether a solve is due.
    bool gather(const Symbol& symbol, const Complex* estimate, const Complex* reference,
                double error) {
        tuning_.observe(symbol, input_, estimate, reference, schedule_.age());
        statistics_.add(input_, reference);
        schedule_.fit_memory(tuning_.forget(), interval_share_);
        return schedule_.due(symbol, error);
    }

    /// Take the gathered symbols into the sums. `rows_` holds the filter that estimated them, which
    /// has `taps` taps for each user.
    void update_sums(int taps) {
        tuning_.review(rows_, statistics_.weight(), taps);
        const double loading = tuning_.delta(taps_, taps);
        statistics_.update(tuning_.forget(), loading);
        delta_ = statistics_.safe_loading(loading);
    }

    LoadedStatistics loaded() { return {statistics_, delta_, scratch_}; }

    int passes(int if_auto) const { return passes_ > 0 ? passes_ : if_auto; }

    Array weights_of(const Decomposition& decomposition, const SmallFilter& small) const {
        Matrix rows(users_, space_->size());
        multiply(rows, small.rows, adjoint(decomposition.matrix()));
        return to_weights(space_->on_snapshots(rows), antennas_);
    }

    /// S on snapshots (M x D), W (D x K), the loading and the forgetting factor.
    Internals describe(const Decomposition& decomposition, const Matrix& small_rows) const {
        const ConstView columns = decomposition.matrix();
        const Matrix rows = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>(
                                columns.column(0), columns.rows, columns.cols,
                                Eigen::OuterStride<>(columns.stride / 2))
                                .adjoint();
        return {{"S", to_array(Matrix(space_->on_snapshots(rows).adjoint()))},
                {"W", to_array(Matrix(small_rows.adjoint()))},
                {"delta", to_array(delta_)},
                {"forget", to_array(tuning_.forget())}};
    }

    int users_;
    int antennas_;
    /// Solving at every symbol takes no short cuts.
    bool exact_;
    std::unique_ptr<Space> space_;
    Statistics statistics_;
    Schedule schedule_;
    Tuning tuning_;
    /// W^H S^H, K x n, as last written for `update_sums`.
    Matrix rows_;
    int taps_;
    const Complex* input_ = nullptr;
    double delta_ = 0;
    /// W shares the work of shrinking with S, and so `auto` loads GLRDS this much more than RLS.
    static constexpr double loading_scale = 1.5;

private:
    /// The longest interval between solves, as a share of the memory. The code basis also solves
    /// for W in between, so its taps can wait longer.
    double interval_share_;
    int passes_ = 0; ///< 0 for auto
    Matrix scratch_;
};

/// A setting that gives one count for every column, or one each; `usual` if it is "default".
std::vector<int> per_column(const Settings& settings, const std::string& name, int rank, int usual,
                            int most);

std::unique_ptr<Filter> make_code_glrds(const Link& link, const Settings& settings);
/// With `genie`, the sent symbols, the result is genie-aided.
std::unique_ptr<Filter> make_window_glrds(const Link& link, const Settings& settings,
                                          std::vector<Complex> genie = {});

} // namespace gr::glrds
