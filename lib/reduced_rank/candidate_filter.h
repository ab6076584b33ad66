#pragma once

#include "rank.h"
#include "selector.h"
#include "solved_filter.h"

namespace gr::glrds {

/// A solved filter with several candidates for each user, ranks or branches, and a Selector.
class CandidateFilter : public SolvedFilter {
public:
    CandidateFilter(const Link& link, const Settings& settings, int candidates, double handicap,
                    double loading_scale)
        : SolvedFilter(link, settings, loading_scale), selector_(link, candidates, handicap),
          filters_(Matrix::Zero(padded(size_), Eigen::Index{candidates} * users_)) {}

    void reset() override {
        SolvedFilter::reset();
        selector_.reset();
        solved_ = 0;
    }

    void learn(const Symbol& symbol, const Complex* reference) override {
        selector_.note(symbol);
        SolvedFilter::learn(symbol, reference);
    }

protected:
    /// Set the leading `filters` of every user, and return how many.
    virtual int solve_candidates(double delta) = 0;

    /// M x count, one filter w a column: the estimate is w^H r.
    View filters(int user, int count) {
        return {filters_.col(user).data(), size_, count, filters_.rows() * users_};
    }
    int chosen(int user) const { return selector_.chosen(user, std::max(solved_, 1)); }
    int candidates() const { return selector_.candidates(); }

    /// How many ranks to solve: `ahead` past the most that any user needs, so that it can climb.
    int worth_solving(int fewest, int ahead) const {
        const int drifted = solved_ + (selector_.searching() ? 2 * ahead : -1);
        return std::min(std::max({fewest, selector_.needed() + ahead, drifted}), candidates());
    }

private:
    void review_pending() final {
        if (candidates() > 1 && solved_ > 0) {
            const ConstView inputs = selector_.begin_trial(statistics_);
            multiply(selector_.estimates(0, solved_), inputs, plain(filters_));
            selector_.end_trial(solved_, schedule_);
        }
    }

    void solve(double delta) final {
        solved_ = solve_candidates(delta);
        for (int user = 0; user < users_; ++user) {
            assign_adjoint(rows_.middleRows(user, 1),
                           filters(user, solved_).block(0, chosen(user), size_, 1));
        }
    }

    Selector selector_;
    Matrix filters_;
    int solved_ = 0;
};

} // namespace gr::glrds
