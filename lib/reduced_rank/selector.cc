#include "selector.h"

#include "rank.h"

namespace gr::glrds {
namespace {

/// The error has doubled, and by enough to matter.
constexpr JumpDetector::Rule error_rise{2, 0.05, 2, 8};
/// A user with a larger mean squared error has not found its signal.
constexpr double failing_error = 0.6;
/// Every rank fails for this many symbols, and one more for each user.
constexpr int converging_symbols = 12;

} // namespace

Selector::Selector(const Link& link, int candidates, double handicap)
    : candidates_(candidates), handicap_(handicap), constellation_(link),
      inputs_(trial_symbols, link.snapshot_size()), references_(trial_symbols, link.users),
      estimates_(trial_symbols, Eigen::Index{candidates} * link.users),
      records_(link.users,
               {PastErrors(candidates), PastErrors(candidates), JumpDetector(error_rise)}) {}

void Selector::reset() {
    searching_ = false;
    for (Record& record : records_) {
        record.errors.reset();
        record.handicapped.reset();
        record.chosen = candidates_ - 1;
        record.jumps.reset();
    }
}

ConstView Selector::begin_trial(const Statistics& statistics) {
    const ConstView inputs = statistics.pending_inputs();
    const ConstView references = statistics.pending_references();
    count_ = std::min(inputs.cols, trial_symbols);
    const int first = inputs.cols - count_;
    assign_adjoint(inputs_.topRows(count_), inputs.block(0, first, inputs.rows, count_));
    assign_adjoint(references_.topRows(count_),
                   references.block(0, first, references.rows, count_));
    return inputs_.topRows(count_);
}

View Selector::estimates(int first, int count) {
    const Eigen::Index users = references_.cols();
    return estimates_.block(0, first * users, count_, count * users);
}

double Selector::squared_error(int user, int candidate) const {
    const Eigen::Index column = candidate * references_.cols() + user;
    double sum = 0;
    for (int row = 0; row < count_; ++row) {
        const Complex turned = estimates_(row, column) * std::conj(references_(row, user));
        const double nearest = constellation_.best_match(turned);
        // The decision made flatters the candidate that made it, and a candidate's own nearest
        // point flatters a high rank. An unknown symbol's error is the mean of the two.
        sum += std::norm(turned) + 1 - turned.real() -
               (known_[count_ - 1 - row] ? turned.real() : nearest);
    }
    return sum;
}

void Selector::end_trial(int solved, const Schedule& schedule) {
    bool any_rose = false;
    bool all_failing = true;
    for (int user = 0; user < references_.cols(); ++user) {
        Record& record = records_[user];
        record.errors.fade(count_, static_cast<double>(schedule.age()));
        record.handicapped.fade(count_, static_cast<double>(schedule.age()));
        double error = 0;
        for (int index = 0; index < candidates_; ++index) {
            error = index < solved ? squared_error(user, index) : error;
            // Too low a rank can lose a user for good, and too high a one costs little. So
            // near-ties, which noise would decide, go to the higher.
            record.errors.add(index, error / (1 + handicap_ * index / 4));
            record.handicapped.add(index, error * (1 + handicap_ * index));
        }
        const bool rose = record.jumps.observe(error, count_) && handicap_ > 0;
        // Early on, the lowest rank has the least error only because its output is near zero. That
        // gives the carrier loop no phase to follow, and the user could be lost for good.
        const bool early =
            handicap_ > 0 && schedule.age() <= converging_symbols + 2 * references_.cols();
        record.chosen = rose || early ? candidates_ - 1 : record.errors.best();
        any_rose = any_rose || rose;
        all_failing = all_failing && record.jumps.mean() > failing_error;
    }
    searching_ =
        any_rose || (all_failing && schedule.age() > converging_symbols + references_.cols());
}

int Selector::needed() const {
    int highest = 0;
    for (const Record& record : records_) {
        highest = std::max(highest, record.handicapped.best());
    }
    return highest + 1;
}

} // namespace gr::glrds
