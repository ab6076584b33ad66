// GLRDS with columns in the shape of the users' codes.
#include "engine.h"
#include "past_errors.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::glrds {
namespace {

/// Each column's span, in chips. Column d belongs to user d mod K.
using Shape = std::vector<int>;

/// Symbols between solves of W, if `interval` lie between solves of the taps.
int small_filter_interval(int interval) {
    return std::max(interval / 4, 4);
}

/// Up to this age, each symbol changes the columns' inverses enough to be worth following.
constexpr int young_age = 64;
/// From this many symbols between solves, one plain pass no longer catches up.
constexpr int long_interval = 32;
/// After such an interval, a step of the taps is this many times the best one.
constexpr double overshoot = 1.4;
/// For this long, each column fits its own user alone.
constexpr int warm_up_symbols = 18;

struct Model {
    Decomposition decomposition;
    SmallFilter small;
    Matrix adjoint; ///< S^H, D x n
    Vector reduced;
    Vector estimate;
};

class CodeGlrds : public Engine {
public:
    CodeGlrds(const Link& link, const Settings& settings, std::unique_ptr<Space> space,
              const std::vector<Shape>& shapes)
        : Engine(link, settings, std::move(space), shapes[0][0] * link.antennas),
          snapshot_size_(link.snapshot_size()), channel_chips_(link.channel_chips),
          branches_(settings.is("branches", "default") ? channel_chips_
                                                       : settings.whole("branches")),
          errors_(static_cast<int>(shapes.size())) {
        for (const Shape& spans : shapes) {
            const auto rank = static_cast<int>(spans.size());
            std::vector<Basis> starts(rank);
            for (int d = 0; d < rank; ++d) {
                starts[d] = {d % users_, 0, spans[d] * antennas_};
            }
            models_.push_back(
                {Decomposition(*space_, starts, users_, channel_chips_ * antennas_),
                 SmallFilter(rank, users_, small_filter_interval(settings.whole("solve_every"))),
                 Matrix(rank, space_->size()), Vector(rank), Vector(users_)});
        }
    }

    void reset() override {
        Engine::reset();
        for (Model& model : models_) {
            model.decomposition.reset();
            model.small.statistics.reset();
            model.small.rows.setIdentity();
            model.adjoint.setZero();
        }
        errors_.reset();
        chosen_ = waited_ = 0;
        symbols_ = 0;
        last_branch_test_ = 0;
    }

    void filter(const Symbol& symbol, Complex* estimate) override {
        input_ = space_->input(symbol.snapshot, statistics_.single_unit() > 0);
        for (Model& model : models_) {
            multiply(model.reduced, model.adjoint, plain(ConstView(input_, space_->size())));
            multiply(model.estimate, model.small.rows, plain(model.reduced));
        }
        used_ = chosen_;
        std::copy_n(models_[used_].estimate.data(), users_, estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        ++symbols_;
        for (std::size_t m = 0; m < models_.size(); ++m) {
            Model& model = models_[m];
            model.small.statistics.add(model.reduced.data(), reference);
            if (!exact_ && schedule_.age() < young_age) {
                model.decomposition.follow(ConstView(input_, space_->size()), forget_);
            }
            if (models_.size() > 1) {
                errors_.add(static_cast<int>(m),
                            mean_squared_error(reference, model.estimate.data(), users_));
            }
        }
        const bool due = gather(symbol, models_[used_].estimate.data(), reference);
        if (++waited_ < small_filter_interval(schedule_.longest_interval()) && !due) {
            return;
        }
        if (due) {
            interval_ = statistics_.pending_inputs().cols;
            schedule_branch_test();
            const LoadedStatistics statistics = load();
            for (Model& model : models_) {
                solve(model, statistics);
            }
        } else {
            // W is cheap, and by itself follows most of a slow fade.
            for (Model& model : models_) {
                model.small.solve(forget_, column_ridge);
            }
        }
        chosen_ = errors_.best(1e-3); // some models use single precision
        errors_.fade(std::exchange(waited_, 0), static_cast<double>(schedule_.age()));
    }

    int choice(int user) const override {
        const Decomposition& used = models_[used_].decomposition;
        return models_.size() > 1 ? used.rank() : used.basis(user).first / antennas_;
    }

    Array weights() const override {
        return weights_of(models_[chosen_].decomposition, models_[chosen_].small);
    }

    Internals internals() const override {
        const Model& model = models_[chosen_];
        Internals arrays = describe(model.decomposition, model.small.rows);
        const int rank = model.decomposition.rank();
        arrays["first_delay"].shape = arrays["span"].shape = {rank};
        for (int d = 0; d < rank; ++d) {
            const int first_delay = model.decomposition.basis(d).first / antennas_;
            const int span = model.decomposition.basis(d).count / antennas_;
            arrays["first_delay"].values.emplace_back(first_delay);
            arrays["span"].values.emplace_back(span);
        }
        return arrays;
    }

private:
    /// Delays move slowly, so branches are tested ever less often as the state ages.
    void schedule_branch_test() {
        const auto age = static_cast<double>(schedule_.age());
        constexpr double longest_wait_symbols = 4096;
        // A column fitted to fewer symbols fits every window alike.
        constexpr int fewest_symbols = 4;
        // Tests come at doubling ages, and closer in the warm-up, while the first choices are poor.
        constexpr double early_growth = 1.6;
        const double growth = age < warm_up_symbols + 2 ? early_growth : 2;
        const double next_branch_test =
            std::min(last_branch_test_ * growth, last_branch_test_ + longest_wait_symbols);
        testing_branches_ =
            exact_ || (age >= next_branch_test && symbols_ >= fewest_symbols) || schedule_.jumped();
        last_branch_test_ = testing_branches_ ? age : last_branch_test_;
    }

    void refit(Decomposition& decomposition, int d, bool first_pass) const {
        if (first_pass && testing_branches_) {
            const int windows = channel_chips_ - decomposition.basis(d).count / antennas_ + 1;
            decomposition.switch_basis(d, std::min(branches_, windows), antennas_);
        }
        // Fading carries the best taps on, and coupled columns lag behind them.
        decomposition.fit_taps(d, interval_ >= long_interval ? overshoot : 1);
    }

    void solve(Model& model, const LoadedStatistics& statistics) const {
        // At first each column fits its own user alone. A joint fit to so few symbols mixes the
        // columns, and leaves them on windows that suit no user.
        const bool warming_up = symbols_ <= warm_up_symbols;
        Decomposition& decomposition = model.decomposition;
        const int rank = decomposition.rank();
        decomposition.prepare(statistics);
        // After a jump, too: one column would bend to cancel what all the others let through.
        if (warming_up || schedule_.jumped()) {
            model.small.statistics.reset();
            model.small.rows.setIdentity();
            for (int user = 0; user < users_; ++user) {
                decomposition.target_user(user);
                if (!warming_up) {
                    decomposition.refresh(user);
                }
                refit(decomposition, user, true);
            }
        }
        const int count = passes(interval_ >= long_interval || 6 * rank > snapshot_size_);
        for (int pass = 0; !warming_up && pass < count; ++pass) {
            for (int d = 0; d < rank; ++d) {
                if (model.small.rows.col(d).isZero(0)) {
                    // An unused column starts as a correction to another user's filter.
                    model.small.rows((d + d / users_) % users_, d) = 1;
                }
                decomposition.set_target(d, model.small.rows);
                refit(decomposition, d, pass == 0);
            }
            decomposition.fit_small_filter(model.small);
        }
        const ConstView columns = decomposition.matrix();
        for (int i = 0; i < columns.rows; ++i) {
            for (int d = 0; d < rank; ++d) {
                model.adjoint(d, i) = std::conj(columns(i, d));
            }
        }
    }

    int snapshot_size_;
    int channel_chips_;
    int branches_;
    std::vector<Model> models_;
    PastErrors errors_;
    int waited_ = 0;
    int chosen_ = 0;
    int used_ = 0;
    int interval_ = 0;
    bool testing_branches_ = false;
    double last_branch_test_ = 0;
    std::int64_t symbols_ = 0;
};

std::vector<Shape> shapes_for(const Link& link, const Settings& settings) {
    const int users = link.users;
    const int whole_channel = link.channel_chips;
    const int most =
        std::max(users, std::min(link.snapshot_size(), users * whole_channel * link.antennas));
    const int rank = settings.numbers("rank").empty() ? users : settings.whole("rank");
    if (rank < users || rank > most) {
        throw std::invalid_argument("rank must be from " + std::to_string(users) +
                                    " (one column for each user) to " + std::to_string(most) +
                                    " with the code basis, not " + std::to_string(rank));
    }
    std::vector<Shape> shapes{
        per_column(settings, "span", rank, std::min(7, whole_channel), whole_channel)};
    const int windows = whole_channel - *std::min_element(shapes[0].begin(), shapes[0].end()) + 1;
    if (!settings.is("branches", "default") && settings.whole("branches") > windows) {
        throw std::invalid_argument("branches must be at most " + std::to_string(windows) +
                                    ", the number of delay windows, not " +
                                    settings.text("branches"));
    }
    if (settings.is("rank", "auto")) {
        for (const int columns : {1, 2, 3}) {
            const Shape richer(static_cast<std::size_t>(columns) * users,
                               columns == 2 ? shapes[0][0] : whole_channel);
            if (columns <= users && columns * users <= most && richer != shapes[0]) {
                shapes.push_back(richer);
            }
        }
    }
    return shapes;
}

} // namespace

std::unique_ptr<Filter> make_code_glrds(const Link& link, const Settings& settings) {
    const std::vector<Shape> shapes = shapes_for(link, settings);
    std::unique_ptr<Space> space = make_code_space(link);
    double entries = std::pow(space->size(), 2);
    for (const Shape& spans : shapes) {
        const double taps = *std::max_element(spans.begin(), spans.end()) * link.antennas;
        entries += Decomposition::entries(space->size(), static_cast<double>(spans.size()), taps) +
                   Decomposition::entries(space->size(), 1, link.channel_chips * link.antennas);
    }
    check_memory("glrds", entries);
    return std::make_unique<CodeGlrds>(link, settings, std::move(space), shapes);
}

} // namespace gr::glrds
