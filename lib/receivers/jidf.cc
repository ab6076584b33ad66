#include <gnuradio/glrds/jidf.h>

#include "reduced_rank/candidate_filter.h"
#include "reduced_rank/rank.h"

#include <numeric>

namespace gr::glrds {
namespace {

/// Its two factors have fewer taps than a snapshot has entries, and need less loading.
constexpr double loading_scale = 0.6;

/// One of the two factors of the filter. Tap i of one and tap j of the other meet at the entry
/// branch + offsets[i] + other.offsets[j] of the snapshot.
struct Stage {
    std::vector<int> offsets;
    /// A column for each branch and user.
    Matrix taps;

    int size() const { return static_cast<int>(offsets.size()); }
};

class Jidf : public CandidateFilter {
public:
    Jidf(const Link& link, const Settings& settings, int rank)
        : CandidateFilter(link, settings, settings.whole("branches"), 0, loading_scale) {
        const int taps = settings.whole("taps");
        const int longest = std::max(rank, taps);
        interpolator_ = {std::vector<int>(taps), Matrix(taps, candidates() * users_)};
        std::iota(interpolator_.offsets.begin(), interpolator_.offsets.end(), 0);
        reduced_ = {std::vector<int>(rank), Matrix(rank, candidates() * users_)};
        for (int tap = 0; tap < rank; ++tap) {
            reduced_.offsets[tap] = tap * size_ / rank;
        }
        loaded_.setZero(padded(size_ + 1), size_);
        product_.setZero(padded(size_ + 1), longest);
        turned_.setZero(padded(longest), size_ + 1);
        system_.setZero(padded(longest + 1), longest);
    }

    void reset() override {
        CandidateFilter::reset();
        reduced_.taps.setZero();
        interpolator_.taps.setZero();
        interpolator_.taps.row(0).setOnes();
    }

    void retune(const Settings& settings) override {
        CandidateFilter::retune(settings);
        passes_ = settings.whole("passes");
    }

    int choice(int user) const override { return chosen(user); }

    /// "interpolator" is v, I x B K, and "reduced" is w, D x B K, with users fastest.
    Internals internals() const override {
        Internals all = CandidateFilter::internals();
        all["interpolator"] = to_array(interpolator_.taps);
        all["reduced"] = to_array(reduced_.taps);
        return all;
    }

private:
    int solve_candidates(double delta) override {
        assign(loaded_.topRows(size_), statistics_.whole_covariance());
        loaded_.diagonal().array() += delta;
        for (int user = 0; user < users_; ++user) {
            assign(loaded_.middleRows(size_, 1), statistics_.cross().block(user, 0, 1, size_));
            for (int branch = 0; branch < candidates(); ++branch) {
                solve_branch(user, branch, delta);
            }
        }
        return candidates();
    }

    void solve_branch(int user, int branch, double delta) {
        const int column = branch * users_ + user;
        auto interpolator = interpolator_.taps.col(column);
        for (int pass = 0; pass < passes_; ++pass) {
            fit(reduced_, interpolator_, branch, column, delta);
            fit(interpolator_, reduced_, branch, column, delta);
            // Only the product is determined, so the scale is kept from wandering between the two.
            const double length = interpolator.norm();
            reduced_.taps.col(column) *= length;
            if (length > 0) {
                interpolator /= length;
            } else {
                interpolator[0] = 1;
            }
        }
        const View filter = filters(user, candidates()).block(0, branch, size_, 1);
        std::fill_n(filter.column(0), size_, 0.0);
        for (int tap = 0; tap < reduced_.size(); ++tap) {
            const int first = branch + reduced_.offsets[tap];
            for (int entry = first; entry < std::min(first + interpolator_.size(), size_);
                 ++entry) {
                filter(entry, 0) += reduced_.taps(tap, column) * interpolator[entry - first];
            }
        }
    }

    /// Solve for `free` with `held` fixed.
    void fit(Stage& free, const Stage& held, int branch, int column, double delta) {
        const int count = free.size();
        const View product = product_.topLeftCorner(size_ + 1, count);
        const View turned = turned_.topRows(count);
        const View system = system_.topLeftCorner(count + 1, count);
        times_pattern(product, loaded_, free, held, branch, column);
        assign_adjoint(turned, product);
        times_pattern(system.block(0, 0, count, count), turned, free, held, branch, column);
        assign(system.block(count, 0, 1, count), product.block(size_, 0, 1, count));
        // A tap that lies wholly in the padding sees nothing, and this sets it to zero.
        system_.diagonal().head(count).array() +=
            1e-9 * delta * held.taps.col(column).squaredNorm();
        solve_stacked(system, free.taps.col(column));
    }

    /// result = matrix T, where the equivalent filter is T times the taps of `free`.
    void times_pattern(const View& result, const ConstView& matrix, const Stage& free,
                       const Stage& held, int branch, int column) const {
        for (int i = 0; i < free.size(); ++i) {
            const View target = result.block(0, i, result.rows, 1);
            std::fill_n(target.column(0), target.rows, 0.0);
            for (int j = 0; j < held.size(); ++j) {
                const int entry = branch + free.offsets[i] + held.offsets[j];
                if (entry < size_) {
                    add_scaled(target, matrix.block(0, entry, result.rows, 1),
                               held.taps(j, column));
                }
            }
        }
    }

    int passes_ = 1;
    Stage interpolator_;
    Stage reduced_;
    /// R + delta I, with one user's p^H below it.
    Matrix loaded_;
    Matrix product_;
    Matrix turned_;
    Matrix system_;
};

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    const int rank =
        checked_rank(link, settings, std::min(link.window(), link.snapshot_size() / 2));
    const double rows = link.snapshot_size() + link.users + settings.whole("taps");
    check_memory("jidf",
                 rows * (2 * rows + 3.0 * rank + 2.0 * link.users * settings.whole("branches")));
    return std::make_unique<Jidf>(link, settings, rank);
}

} // namespace

Kernel jidf_kernel() {
    return {"jidf",
            "Joint interpolation, decimation and filtering",
            {{"rank",
              Parameter::whole,
              "default",
              1,
              16384,
              {"default"},
              false,
              "Taps of each user's reduced filter, D. By default one for each chip of the "
              "snapshot, and at most half of its entries."},
             {"taps", Parameter::whole, "24", 1, 256, {}, false, "Taps of the interpolator, I."},
             {"branches",
              Parameter::whole,
              "2",
              1,
              64,
              {},
              false,
              "Decimation patterns, B, each one entry later."},
             passes_parameter("1", "Alternations between filter and interpolator at each solve."),
             Tuning::forget_parameter(),
             Tuning::loading_parameter(),
             solve_every_parameter("32")},
            make};
}

} // namespace gr::glrds
