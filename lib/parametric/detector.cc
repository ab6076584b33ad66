#include "detector.h"

namespace gr::glrds::parametric {
namespace {

Index symbols_in_reach(const Shape& shape) {
    return shape.users * (1 + shape.later_symbols() + shape.earlier_symbols());
}

} // namespace

Detector::Detector(const Shape& shape, Constellation constellation)
    : shape_(shape), canceller_(shape, constellation), widened_whitener_(shape),
      chips_(shape.highest_order + shape.window, shape.antennas),
      white_waves_(shape.users * chips_.rows(), shape.antennas),
      columns_(Matrix::Zero(symbols_in_reach(shape), shape.window * shape.antennas)),
      history_columns_(shape.users * shape.earlier_symbols(), shape.highest_order * shape.antennas),
      history_weights_(shape.users, history_columns_.cols()),
      gram_(Matrix::Zero(padded(columns_.rows() + shape.users), columns_.rows())),
      white_weights_(
          Matrix::Zero(shape.users * (shape.window + 2 * shape.highest_order), shape.antennas)),
      weights_(shape.users * chips_.rows(), shape.antennas),
      white_chips_(shape.window, shape.antennas), matched_(columns_.rows()) {}

void Detector::reset() {
    whitener_ = nullptr;
    stale_ = false;
    history_ = 0;
    chips_.setZero();
    weights_.setZero();
    canceller_.forget_earlier();
}

void Detector::set_rounds(int rounds) {
    rounds_ = rounds;
    stale_ = true;
}

void Detector::use(const Signatures& signatures, const Whitener& whitener, double noise_rise) {
    signatures_ = &signatures;
    whitener_ = &whitener;
    scale_ = 1 / std::sqrt(noise_rise);
    stale_ = true;
}

void Detector::lay_out_symbols(const Whitener& whitener) {
    whitener.whiten(white_waves_, signatures_->end_to_end());
    const Index pitch = signatures_->pitch();
    const Index later = shape_.later_symbols();
    for (Index slot = 0; slot * shape_.users < columns_.rows(); ++slot) {
        const Index start = (slot <= later ? slot : later - slot) * shape_.chips;
        const Index first = std::max<Index>(start, 0);
        const Index count = std::min(start + pitch, shape_.window) - first;
        for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
            const Eigen::Map<const Matrix> waves(&white_waves_(0, antenna), pitch, shape_.users);
            columns_.block(slot * shape_.users, antenna * shape_.window + first, shape_.users,
                           count) = scale_ * waves.middleRows(first - start, count).transpose();
        }
    }
    for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
        columns_.middleCols(antenna * shape_.window, unwhitened_).setZero();
    }
}

void Detector::lay_out_history(const Whitener& whitener) {
    const Index users = shape_.users;
    auto columns = history_columns_.leftCols(whitener.order() * shape_.antennas);
    columns.setZero();
    for (Index age = 1; age <= shape_.earlier_symbols(); ++age) {
        for (Index lag = 1; lag <= whitener.order(); ++lag) {
            const Index chip = age * shape_.chips - lag;
            if (chip < 0 || chip >= shape_.window) {
                continue;
            }
            for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
                const ConstView waves = signatures_->chips(antenna, chip, 1);
                Complex* column =
                    &columns((age - 1) * users, (lag - 1) * shape_.antennas + antenna);
                for (Index user = 0; user < users; ++user) {
                    column[user] = scale_ * waves(0, user);
                }
            }
        }
    }
    divide_by_adjoint(columns, whitener.history_root());
}

void Detector::add_history_weights(const Whitener& whitener, const ConstView& present) {
    const Index users = shape_.users;
    const Index earlier = history_columns_.rows();
    auto weights = history_weights_.leftCols(whitener.order() * shape_.antennas);
    update_product(weights, 0, scale_, present.block(0, present.cols - earlier, users, earlier),
                   plain(history_columns_.leftCols(weights.cols())));
    divide_by_lower(weights, whitener.history_root());
    for (Index lag = 1; lag <= whitener.order(); ++lag) {
        weights_.middleRows((shape_.highest_order - lag) * users, users) +=
            weights.middleCols((lag - 1) * shape_.antennas, shape_.antennas);
    }
}

void Detector::solve(const Whitener& whitener, bool with_history) {
    with_history = with_history && whitener.order() > 0;
    lay_out_symbols(whitener);
    const Index size = columns_.rows();
    const Index users = shape_.users;
    multiply_lower(gram_.topRows(size), columns_, adjoint(columns_));
    if (with_history) {
        lay_out_history(whitener);
        const Index earlier = history_columns_.rows();
        const auto history = history_columns_.leftCols(whitener.order() * shape_.antennas);
        update_lower(gram_.block(size - earlier, size - earlier, earlier, earlier), 1, 1, history,
                     adjoint(history));
    }
    if (rounds_ > 0) {
        canceller_.prepare(gram_.topRows(size));
    }
    gram_.diagonal().array() += 1;
    auto present = gram_.middleRows(size, users);
    present.setIdentity();
    if (!cholesky(gram_.topRows(size + users))) {
        return;
    }
    divide_by_lower(present, gram_);
    for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
        const View target(&white_weights_(users * shape_.highest_order, antenna), users,
                          shape_.window, users);
        update_product(target, 0, scale_, present,
                       plain(columns_.middleCols(antenna * shape_.window, shape_.window)));
    }
    whitener.whiten_adjoint(weights_, white_weights_, users);
    if (with_history) {
        add_history_weights(whitener, present);
    }
}

void Detector::store_chips(const Symbol& symbol) {
    if (symbol.follows) {
        history_ = std::min(history_ + shape_.chips, shape_.highest_order);
        for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
            const Complex* kept = &chips_(0, antenna) + shape_.chips;
            std::copy(kept, kept + shape_.highest_order, &chips_(0, antenna));
        }
    } else {
        history_ = 0;
        chips_.topRows(shape_.highest_order).setZero();
        canceller_.forget_earlier();
    }
    chips_.bottomRows(shape_.window) =
        Eigen::Map<const Matrix>(symbol.snapshot, shape_.antennas, shape_.window).transpose();
}

void Detector::detect(const Symbol& symbol, Complex* estimate) {
    store_chips(symbol);
    Eigen::Map<Vector> estimates(estimate, shape_.users);
    if (whitener_ == nullptr) {
        estimates.setZero();
        return;
    }
    const Index unwhitened = std::clamp<Index>(whitener_->order() - history_, 0, shape_.window);
    if (stale_ || unwhitened != unwhitened_) {
        unwhitened_ = unwhitened;
        stale_ = false;
        solve(*whitener_, unwhitened == 0);
    }
    apply(*whitener_, symbol, estimate);
    // MMSE estimates of unit symbols have less than unit power, unless the model has failed.
    constexpr double most_power_per_user = 1.5;
    constexpr double margin_for_few_users = 3;
    if (estimates.squaredNorm() >
        most_power_per_user * static_cast<double>(shape_.users) + margin_for_few_users) {
        null_new_jammer(symbol, estimate);
    }
}

/// A jammer that the model has not met is in this snapshot, which alone must show its direction.
void Detector::null_new_jammer(const Symbol& symbol, Complex* estimate) {
    whitener_->whiten(white_chips_, chips_.bottomRows(shape_.window));
    white_chips_.topRows(unwhitened_).setZero();
    widened_whitener_ = *whitener_;
    widened_whitener_.suppress(white_chips_,
                               1 + energy(white_waves_) /
                                       static_cast<double>(shape_.chips * shape_.antennas));
    solve(widened_whitener_, false);
    apply(widened_whitener_, symbol, estimate);
    stale_ = true;
}

void Detector::apply(const Whitener& whitener, const Symbol& symbol, Complex* estimate) {
    if (rounds_ == 0) {
        Eigen::Map<Vector> estimates(estimate, shape_.users);
        multiply(estimates, ConstView(weights_.data(), shape_.users, chips_.size(), shape_.users),
                 conjugated(flat(chips_)));
        estimates = estimates.conjugate();
        return;
    }
    whitener.whiten(white_chips_, chips_.bottomRows(shape_.window));
    update_product(matched_, 0, scale_, columns_, conjugated(flat(white_chips_)));
    matched_ = matched_.conjugate();
    canceller_.detect(matched_, symbol, rounds_, estimate);
}

Array Detector::weights() const {
    // The filter is solved only when a snapshot needs it, so a copy does that here.
    Detector next = *this;
    Index order = 0;
    if (whitener_ != nullptr) {
        next.unwhitened_ = 0;
        next.solve(*whitener_, true);
        order = whitener_->order();
    }
    Array array{{order + shape_.window, shape_.antennas, shape_.users}, {}};
    for (Index chip = shape_.highest_order - order; chip < chips_.rows(); ++chip) {
        for (Index antenna = 0; antenna < shape_.antennas; ++antenna) {
            const Complex* first = &next.weights_(chip * shape_.users, antenna);
            array.values.insert(array.values.end(), first, first + shape_.users);
        }
    }
    return array;
}

} // namespace gr::glrds::parametric
