#pragma once

#include "constellation.h"
#include "past_errors.h"
#include "schedule.h"
#include "statistics.h"

#include <bitset>

namespace gr::glrds {

/// Chooses one of several candidate filters for each user, by its recent errors on symbols that it
/// had not been fitted to.
///
/// Only the leading candidates need be solved. Each of the rest counts as a copy of the last, so
/// that it has a record of errors by the time that it is tried.
class Selector {
public:
    /// More symbols in a trial would cost as much as the solve, and rank the candidates no better.
    static constexpr int trial_symbols = 16;

    /// Where candidates are rising ranks, each must beat the one before it by the fraction
    /// `handicap` to be worth solving. It is 0 where they are all of a size.
    Selector(const Link& link, int candidates, double handicap);

    void reset();
    /// Call once a symbol.
    void note(const Symbol& symbol) { known_ = (known_ << 1).set(0, symbol.known); }

    /// The newest pending snapshots, conjugated, one a row.
    ConstView begin_trial(const Statistics& statistics);
    /// Where the conjugated estimates of those snapshots go: K columns for each candidate.
    View estimates(int first, int count);
    /// Score the estimates of the leading `solved` candidates, and choose.
    void end_trial(int solved, const Schedule& schedule);

    int candidates() const { return candidates_; }
    /// The user's candidate, among the leading `solved`.
    int chosen(int user, int solved) const { return std::min(records_[user].chosen, solved - 1); }
    /// How many leading candidates the most demanding user is known to need.
    int needed() const;
    /// Whether ranks above those may help: some user's error rose sharply, as when others join, or
    /// no user has found its signal, as when jammers fill every dimension tried so far.
    bool searching() const { return searching_; }

private:
    struct Record {
        PastErrors errors;
        PastErrors handicapped;
        /// On the error of the last candidate.
        JumpDetector jumps;
        int chosen = 0;
    };

    double squared_error(int user, int candidate) const;

    int candidates_;
    double handicap_;
    Constellation constellation_;
    bool searching_ = false;
    int count_ = 0;
    /// Bit 0 is the newest symbol.
    std::bitset<trial_symbols> known_;
    Matrix inputs_;
    Matrix references_;
    Matrix estimates_;
    std::vector<Record> records_;
};

} // namespace gr::glrds
