#include "record.h"

namespace gr::glrds::parametric {

Record::Record(const Shape& shape, const Link& link, Index capacity)
    : shape_(shape), history_symbols_(divide_up(shape.highest_order, shape.chips)),
      chips_(padded((history_symbols_ + capacity) * shape.chips), shape.antennas),
      references_(shape.users, shape.later_symbols() + history_symbols_ + capacity),
      work_(chips_.rows(), shape.antennas),
      white_(padded(chips_.rows() + shape.highest_order), shape.antennas),
      part_(shape.chips + shape.highest_order, shape.users),
      folded_(shape.users * (shape.window + shape.highest_order), shape.antennas),
      white_folded_(folded_.rows(), shape.antennas), scratch_(shape, link) {}

void Record::restart(Index unusable) {
    symbols_ = 0;
    unusable_ = unusable;
    chips_.topRows(end()).setZero();
    references_.leftCols(shape_.later_symbols() + history_symbols_).setZero();
}

void Record::append(const Complex* snapshot, const Complex* reference) {
    chips_.middleRows(end(), shape_.chips) =
        Eigen::Map<const Matrix>(snapshot, shape_.antennas, shape_.chips).transpose();
    std::copy_n(reference, shape_.users,
                &references_(0, shape_.later_symbols() + history_symbols_ + symbols_));
    ++symbols_;
}

void Record::slide() {
    if (symbols_ == 0) {
        return;
    }
    const Index dropped = symbols_ * shape_.chips;
    for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
        Complex* column = &chips_(0, antenna);
        std::copy(column + dropped, column + end(), column);
    }
    const Complex* kept = references_.data() + symbols_ * shape_.users;
    std::copy(kept, kept + (shape_.later_symbols() + history_symbols_) * shape_.users,
              references_.data());
    unusable_ = std::max<Index>(unusable_ - dropped, 0);
    symbols_ = 0;
}

template <class AnySignatures, class Visit>
void Record::for_parts(AnySignatures& signatures, Visit visit) {
    const Index count = history_symbols_ + symbols_;
    for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
        for (Index age = 0; age <= shape_.later_symbols(); ++age) {
            const Index first = age * shape_.chips;
            const Index rows = std::min(shape_.chips, shape_.window - first);
            visit(signatures.chips(antenna, first, rows),
                  View(&work_(0, antenna), rows, count, shape_.chips),
                  ConstView(references_.middleCols(shape_.later_symbols() - age, count)));
        }
    }
}

ConstView Record::residual(const Signatures& signatures) {
    assign(work_.topRows(end()), chips_.topRows(end()));
    for_parts(signatures, [](const ConstView& part, const View& chips, const ConstView& symbols) {
        subtract_product(chips, part, plain(symbols));
    });
    return work_.middleRows(end() - usable_chips(), usable_chips());
}

bool Record::fell_silent(Index antenna) const {
    constexpr Index recent_chips = 16;
    constexpr double least_power_ratio = 4;
    if (usable_chips() < recent_chips) {
        return false;
    }
    const auto lately = [&](const Matrix& chips, Index column) {
        return energy({&chips(end() - recent_chips, column), recent_chips});
    };
    if (lately(work_, antenna) <= least_power_ratio * lately(chips_, antenna)) {
        return false;
    }
    for (Index other = 0; other < shape_.antennas; ++other) {
        if (lately(work_, other) < lately(chips_, other)) {
            return true;
        }
    }
    return false;
}

void Record::whiten_then_correlate(const Whitener& whitener) {
    const Index count = usable_chips();
    const Index first = end() - count;
    const Index order = whitener.order();
    whitener.whiten(white_.middleRows(first, count), work_.middleRows(first, count));
    white_.middleRows(first - order, order).setZero();
    white_.middleRows(end(), order).setZero();
    work_.topRows(first - order).setZero();
    whitener.whiten_adjoint(work_.middleRows(first - order, count + order),
                            white_.middleRows(first - order, count + order));
    for_parts(scratch_, [](const View& part, const ConstView& chips, const ConstView& symbols) {
        multiply(part, chips, adjoint(symbols));
    });
}

/// Both steps are linear, so they commute. This way round, K short sums are whitened, not every
/// chip.
void Record::correlate_then_whiten(const Whitener& whitener) {
    const Index users = shape_.users;
    const Index order = whitener.order();
    const Index length = shape_.window + order;
    for (Index age = 0; age * shape_.chips < length; ++age) {
        const Index chips = std::min(shape_.chips, length - age * shape_.chips);
        const ConstView symbols =
            references_.middleCols(shape_.later_symbols() + history_symbols_ - age, symbols_);
        auto part = part_.topRows(order + chips);
        for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
            const Complex* first = &work_(history_symbols_ * shape_.chips - order, antenna);
            multiply(part, ConstView(first, part.rows(), symbols_, shape_.chips), adjoint(symbols));
            Eigen::Map<Matrix>(&folded_(0, antenna), users, part.rows()) = part.transpose();
        }
        whitener.whiten(white_folded_.middleRows(users * age * shape_.chips, users * chips),
                        folded_.middleRows(users * order, users * chips), users);
    }
    whitener.whiten_adjoint(folded_.topRows(users * shape_.window), white_folded_, users);
    for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
        const View waves = scratch_.chips(antenna, 0, shape_.window);
        for (Index user = 0; user < users; ++user) {
            for (Index chip = 0; chip < shape_.window; ++chip) {
                waves(chip, user) = folded_(chip * users + user, antenna);
            }
        }
    }
}

void Record::gradient(const Whitener& whitener, Matrix& result) {
    const Index order = whitener.order();
    // The products of each way, per antenna.
    const Index whitening = 2 * (order + 1) * shape_.antennas;
    const Index correlating = 2 * order * shape_.users * symbols_;
    const Index folded = whitening * shape_.users * (shape_.window + order) + correlating;
    if (unusable_ == 0 && folded < whitening * usable_chips()) {
        correlate_then_whiten(whitener);
    } else {
        whiten_then_correlate(whitener);
    }
    scratch_.despread(result);
}

void Record::curvature(const Whitener& whitener, const Matrix& taps, Matrix& result) {
    scratch_.spread(taps);
    work_.topRows(end()).setZero();
    for_parts(scratch_, [](const ConstView& part, const View& chips, const ConstView& symbols) {
        add_product(chips, part, plain(symbols));
    });
    gradient(whitener, result);
}

} // namespace gr::glrds::parametric
