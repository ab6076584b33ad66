#include "code_model.h"

#include <algorithm>

namespace gr::glrds {
namespace {

std::vector<Basis> first_bases(const Link& link, const Shape& spans) {
    std::vector<Basis> bases;
    for (const int span : spans) {
        bases.push_back({static_cast<int>(bases.size()) % link.users, 0, span * link.antennas});
    }
    return bases;
}

} // namespace

CodeModel::CodeModel(const Link& link, const Space& space, const Shape& spans, int block)
    : users_(link.users), antennas_(link.antennas), channel_chips_(link.channel_chips),
      decomposition_(space, first_bases(link, spans), users_, channel_chips_ * antennas_),
      small_(decomposition_.rank(), users_, block), adjoint_(decomposition_.rank(), space.size()),
      reduced_(decomposition_.rank()), estimates_(users_) {
    reset();
}

double CodeModel::entries(const Link& link, int size, const Shape& spans) {
    const double taps = *std::max_element(spans.begin(), spans.end()) * link.antennas;
    return Decomposition::entries(size, static_cast<double>(spans.size()), taps) +
           Decomposition::entries(size, 1, link.channel_chips * link.antennas);
}

void CodeModel::reset() {
    decomposition_.reset();
    small_.statistics.reset();
    small_.rows.setIdentity();
    adjoint_.setZero();
}

void CodeModel::continue_from(const CodeModel& other) {
    const int shared = std::min(decomposition_.rank(), other.decomposition_.rank());
    decomposition_.copy_columns(other.decomposition_, shared);
    small_.rows.leftCols(shared) = other.small_.rows.leftCols(shared);
}

const Complex* CodeModel::filter(const Complex* input) {
    multiply(reduced_, adjoint_, plain(ConstView(input, adjoint_.cols())));
    multiply(estimates_, small_.rows, plain(reduced_));
    return estimates_.data();
}

void CodeModel::refit(int d, int branches) {
    if (branches > 0) {
        const int windows = channel_chips_ - decomposition_.basis(d).count / antennas_ + 1;
        decomposition_.switch_basis(d, std::min(branches, windows), antennas_);
    }
    decomposition_.fit_taps(d);
}

void CodeModel::solve(const LoadedStatistics& statistics, const Plan& plan) {
    const int rank = decomposition_.rank();
    decomposition_.prepare(statistics, plan.momentum);
    if (plan.separately) {
        small_.statistics.reset();
        small_.rows.setIdentity();
        for (int user = 0; user < users_; ++user) {
            decomposition_.target_user(user);
            refit(user, plan.branches);
        }
    }
    for (int pass = 0; pass < plan.passes; ++pass) {
        if (pass > 0 && plan.momentum > 0) {
            decomposition_.prepare(statistics, plan.momentum);
        }
        if (pass > 0 || plan.momentum > 0) {
            decomposition_.fit_small_filter(small_);
        }
        for (int d = 0; d < rank; ++d) {
            if (small_.rows.col(d).isZero(0)) {
                // An unused column starts as a correction to another user's filter.
                small_.rows((d + d / users_) % users_, d) = 1;
            }
            decomposition_.set_target(d, small_.rows);
            refit(d, pass == 0 ? plan.branches : 0);
        }
    }
    if (plan.passes > 0) {
        decomposition_.fit_small_filter(small_);
    }
    assign_adjoint(adjoint_, decomposition_.matrix());
}

double CodeModel::cost_saved() const {
    const ConstView cross = small_.statistics.cross();
    double saved = 0;
    for (int d = 0; d < cross.cols; ++d) {
        saved += dot(small_.rows.col(d), cross.block(0, d, users_, 1)).real();
    }
    return saved;
}

} // namespace gr::glrds
