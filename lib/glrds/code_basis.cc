// GLRDS with columns in the shape of the users' codes.
#include "code_model.h"
#include "engine.h"
#include "rank_test.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::glrds {
namespace {

/// Symbols between solves of W, if `interval` lie between solves of the taps.
int small_filter_interval(int interval) {
    return std::max(interval / 3, 4);
}

/// Up to this age, each symbol changes the columns' inverses enough to be worth following.
constexpr int young_age = 64;
/// Plain passes are slow to catch up: fading carries the best taps on, and coupled columns lag
/// behind them. While the sums are young, though, each move is mostly noise.
constexpr double momentum = 0.7;
/// For this long, each column fits its own user alone.
constexpr int warm_up_symbols = 18;
/// Symbols between attempts to do with the next smaller shape. Each that fails doubles the wait.
constexpr int shortest_pruning_interval = 1024;
constexpr int longest_pruning_interval = 4096;
/// Coarse training solves seldom, and makes a pass for every few symbols, up to this many. With
/// fewer, its lag would pass for a want of columns.
constexpr int coarse_passes = 3;
constexpr int symbols_per_pass = 4;
/// How far GLRDS may lag a full-rank filter before it adds columns, which cost time.
constexpr double tolerated_db = 0.3;
constexpr double tolerated_db_if_auto = 0.05;

class CodeGlrds : public Engine {
public:
    /// It starts with the first of `shapes`, which rise in size.
    CodeGlrds(const Link& link, const Settings& settings, std::unique_ptr<Space> space,
              std::vector<Shape> shapes)
        : Engine(link, settings, std::move(space), shapes[0][0] * link.antennas), link_(link),
          branches_(settings.is("branches", "default") ? link.channel_chips
                                                       : settings.whole("branches")),
          block_(small_filter_interval(settings.whole("solve_every"))),
          reports_rank_(settings.is("rank", "auto")), shapes_(std::move(shapes)),
          model_(make_model(0)),
          rank_test_(users_, space_->size(), reports_rank_ ? tolerated_db_if_auto : tolerated_db) {}

    void reset() override {
        Engine::reset();
        if (std::exchange(shape_, 0) == 0) {
            model_->reset();
        } else {
            model_ = make_model(0);
        }
        rank_test_.reset();
        waited_ = 0;
        symbols_ = next_pruning_ = 0;
        last_branch_test_ = 0;
    }

    void filter(const Symbol& symbol, Complex* estimate) override {
        input_ = space_->input(symbol.snapshot, statistics_.single_unit() > 0);
        estimates_ = model_->filter(input_);
        std::copy_n(estimates_, users_, estimate);
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        ++symbols_;
        model_->learn(reference);
        if (!exact_ && schedule_.age() < young_age && !schedule_.coarse()) {
            model_->follow(ConstView(input_, space_->size()), tuning_.forget());
        }
        const double error = mean_squared_error(reference, estimates_, users_);
        rank_test_.observe(input_, reference, error);
        if (gather(symbol, estimates_, reference, error)) {
            solve();
            waited_ = 0;
        } else if (++waited_ >= small_filter_interval(schedule_.usual_interval())) {
            // W is cheap, and by itself follows most of a slow fade.
            model_->solve_small_filter(tuning_.forget());
            waited_ = 0;
        }
    }

    int choice(int user) const override {
        const Decomposition& columns = model_->decomposition();
        return reports_rank_ ? columns.rank() : columns.basis(user).first / antennas_;
    }

    Array weights() const override { return weights_of(model_->decomposition(), model_->small()); }

    Internals internals() const override {
        const Decomposition& columns = model_->decomposition();
        Internals arrays = describe(columns, model_->small().rows);
        arrays["first_delay"].shape = arrays["span"].shape = {columns.rank()};
        for (int d = 0; d < columns.rank(); ++d) {
            const int first_delay = columns.basis(d).first / antennas_;
            const int span = columns.basis(d).count / antennas_;
            arrays["first_delay"].values.emplace_back(first_delay);
            arrays["span"].values.emplace_back(span);
        }
        return arrays;
    }

private:
    std::unique_ptr<CodeModel> make_model(int shape) const {
        return std::make_unique<CodeModel>(link_, *space_, shapes_[shape], block_);
    }

    int taps_of(int shape) const {
        return std::accumulate(shapes_[shape].begin(), shapes_[shape].end(), 0) * antennas_;
    }

    void solve() {
        CodeModel::Plan plan = plan_solve();
        model_->write_filter(rows_);
        update_sums(std::min(taps_of(shape_) / users_, space_->size()));
        if (shape_ + 1 < static_cast<int>(shapes_.size())) {
            if (grow()) {
                plan.branches = branches_;
                plan.passes += schedule_.coarse() ? coarse_passes : 1;
            }
            const int size = space_->size();
            rank_test_.offer(statistics_,
                             statistics_.safe_loading(tuning_.delta(taps_, size) / loading_scale),
                             schedule_.age());
        }
        const LoadedStatistics statistics = loaded();
        model_->solve(statistics, plan);
        if (shape_ > 0 && symbols_ >= next_pruning_ && !plan.separately) {
            prune(statistics);
        }
    }

    /// Whether there are so many columns that they couple strongly.
    bool crowded() const {
        constexpr int fewest_entries_per_column = 6;
        return fewest_entries_per_column * model_->decomposition().rank() > link_.snapshot_size();
    }

    CodeModel::Plan plan_solve() {
        // A joint fit to very few symbols mixes the columns, and leaves them on windows that suit
        // no user. After a jump, one column would bend to cancel what all the others let through.
        const bool warming_up = symbols_ <= warm_up_symbols;
        const bool separately = warming_up || schedule_.jumped();
        const int interval = statistics_.pending_inputs().cols;
        const bool carries_on = schedule_.coarse() || (symbols_ > young_age && !exact_);
        const int usual_passes = crowded() ? 2 : 1;
        const int caught_up = std::clamp(interval / symbols_per_pass, usual_passes, coarse_passes);
        const int joint_passes = passes(schedule_.coarse() ? caught_up : usual_passes);
        const int branches = branch_test_due() ? branches_ : 0;
        return {separately, warming_up ? 0 : joint_passes, branches,
                carries_on && !separately ? momentum : 0};
    }

    /// Delays move slowly, so branches are tested ever less often as the state ages.
    bool branch_test_due() {
        constexpr double longest_wait_symbols = 4096;
        // A column fitted to fewer symbols fits every window alike.
        constexpr int fewest_symbols = 4;
        // Tests come closer in the warm-up, while the first choices are poor.
        constexpr double early_growth = 1.6;
        constexpr double later_growth = 3;
        const auto age = static_cast<double>(schedule_.age());
        const double growth = age < warm_up_symbols + 2 ? early_growth : later_growth;
        const double next_branch_test =
            std::min(last_branch_test_ * growth, last_branch_test_ + longest_wait_symbols);
        const bool due =
            exact_ || (age >= next_branch_test && symbols_ >= fewest_symbols) || schedule_.jumped();
        last_branch_test_ = due ? age : last_branch_test_;
        return due;
    }

    /// So much of a shortfall is the solves' own, which no column would mend: with few columns, and
    /// again once the solves are far apart.
    double lag_of_solves_db() const {
        constexpr double each_db = 0.3;
        constexpr int far_apart_symbols = 64;
        return (shape_ == 0 && !crowded() ? each_db : 0) +
               (schedule_.usual_interval() >= far_apart_symbols ? each_db : 0);
    }

    /// Take a larger shape if the rank test calls for one.
    bool grow() {
        // The next larger shape gains about this much, and rank=auto errs towards too many.
        const double db_per_shape = reports_rank_ ? 0.1 : 0.25;
        const double shortfall =
            rank_test_.take_shortfall_db(reports_rank_ ? 0 : lag_of_solves_db());
        if (shortfall == 0) {
            return false;
        }
        const double last = static_cast<double>(shapes_.size()) - 1;
        shape_ = static_cast<int>(std::min(shape_ + std::ceil(shortfall / db_per_shape), last));
        std::unique_ptr<CodeModel> larger = make_model(shape_);
        larger->continue_from(*model_);
        model_ = std::move(larger);
        pruning_interval_ = shortest_pruning_interval;
        next_pruning_ = symbols_ + pruning_interval_;
        return true;
    }

    /// Take the next smaller shape if its cost is higher by little more than the noise that the
    /// dropped taps had fitted: one squared error for each.
    void prune(const LoadedStatistics& statistics) {
        constexpr double allowance = 1.5;
        constexpr int passes_after_pruning = 3;
        std::unique_ptr<CodeModel> smaller = make_model(shape_ - 1);
        smaller->continue_from(*model_);
        smaller->solve(statistics, {false, passes_after_pruning, branches_, 0});
        const double cost = statistics_.weight() * users_ - model_->cost_saved();
        const double squared_error = cost / (statistics_.weight() * users_);
        const int dropped = taps_of(shape_) - taps_of(shape_ - 1);
        if (model_->cost_saved() - smaller->cost_saved() <
            allowance * dropped * squared_error / 2) {
            model_ = std::move(smaller);
            --shape_;
            pruning_interval_ = shortest_pruning_interval;
        } else {
            pruning_interval_ = std::min(2 * pruning_interval_, longest_pruning_interval);
        }
        next_pruning_ = symbols_ + pruning_interval_;
    }

    Link link_;
    int branches_;
    int block_;
    bool reports_rank_;
    std::vector<Shape> shapes_;
    int shape_ = 0;
    std::unique_ptr<CodeModel> model_;
    RankTest rank_test_;
    const Complex* estimates_ = nullptr;
    int waited_ = 0; ///< symbols since W was solved
    int pruning_interval_ = shortest_pruning_interval;
    double last_branch_test_ = 0;
    std::int64_t symbols_ = 0;
    std::int64_t next_pruning_ = 0;
};

int highest_rank(const Link& link) {
    return std::max(link.users, std::min(link.snapshot_size(),
                                         link.users * link.channel_chips * link.antennas));
}

Shape first_shape(const Link& link, const Settings& settings) {
    constexpr int usual_span = 7;
    const int users = link.users;
    const int whole_channel = link.channel_chips;
    const int rank = settings.numbers("rank").empty() ? users : settings.whole("rank");
    if (rank < users || rank > highest_rank(link)) {
        throw std::invalid_argument("rank must be from " + std::to_string(users) +
                                    " (one column for each user) to " +
                                    std::to_string(highest_rank(link)) +
                                    " with the code basis, not " + std::to_string(rank));
    }
    Shape spans =
        per_column(settings, "span", rank, std::min(usual_span, whole_channel), whole_channel);
    const int windows = whole_channel - *std::min_element(spans.begin(), spans.end()) + 1;
    if (!settings.is("branches", "default") && settings.whole("branches") > windows) {
        throw std::invalid_argument("branches must be at most " + std::to_string(windows) +
                                    ", the number of delay windows, not " +
                                    settings.text("branches"));
    }
    return spans;
}

/// After `first`: K columns that span the whole channel, and then K / 4 more at a time, up to 3 K.
/// With K for each user, every user's filter could already hold every code.
std::vector<Shape> rising_shapes(const Link& link, const Shape& first) {
    constexpr int most_columns_per_user = 3;
    const int users = link.users;
    const int most = std::min(std::min(most_columns_per_user, users) * users, highest_rank(link));
    std::vector<Shape> shapes{first};
    for (int rank = users; rank <= most; rank += (users + 3) / 4) {
        Shape wide(rank, link.channel_chips);
        if (wide != first) {
            shapes.push_back(std::move(wide));
        }
    }
    return shapes;
}

} // namespace

std::unique_ptr<Filter> make_code_glrds(const Link& link, const Settings& settings) {
    std::vector<Shape> shapes{first_shape(link, settings)};
    std::unique_ptr<Space> space = make_code_space(link);
    const int size = space->size();
    const double sums = std::pow(size, 2);
    check_memory("glrds", sums + CodeModel::entries(link, size, shapes[0]));
    if (settings.is("rank", "auto") ||
        (settings.is("rank", "default") && settings.is("span", "default"))) {
        shapes = rising_shapes(link, shapes[0]);
    }
    // The rank test has a matrix of its own, and a change of shape holds two models.
    while (shapes.size() > 1 &&
           !fits_in_memory(2 * (sums + CodeModel::entries(link, size, shapes.back())))) {
        shapes.pop_back();
    }
    return std::make_unique<CodeGlrds>(link, settings, std::move(space), std::move(shapes));
}

} // namespace gr::glrds
