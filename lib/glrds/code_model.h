#pragma once

#include "decomposition.h"

namespace gr::glrds {

/// Each column's span, in chips. Column d belongs to user d mod K.
using Shape = std::vector<int>;

/// S and W on the code basis, for one shape.
class CodeModel {
public:
    /// What one solve does.
    struct Plan {
        /// First fit each user's own column to that user alone, with W = I.
        bool separately;
        /// Alternations between S and W.
        int passes;
        /// How many delay windows each column may choose from; 0 keeps its window and its inverse.
        int branches;
        /// Each pass starts by repeating this share of the last one's move, as in Nesterov's
        /// method.
        double momentum;
    };

    /// At most `block` symbols may be learnt between solves of W.
    CodeModel(const Link& link, const Space& space, const Shape& spans, int block);

    /// Complex entries that such an object holds.
    static double entries(const Link& link, int size, const Shape& spans);

    void reset();
    /// Start from the columns of another shape that fit into this one.
    void continue_from(const CodeModel& other);

    /// The K estimates for an input. They last until the next call.
    const Complex* filter(const Complex* input);
    /// Take the references of the last input.
    void learn(const Complex* references) { small_.statistics.add(reduced_.data(), references); }
    /// See `Decomposition::follow`.
    void follow(const ConstView& input, double forget) { decomposition_.follow(input, forget); }

    void solve_small_filter(double forget) { small_.solve(forget, column_ridge); }
    void solve(const LoadedStatistics& statistics, const Plan& plan);
    /// How far the last solve brought the cost below that of a filter of zero.
    double cost_saved() const;

    /// rows = W^H S^H, K x n.
    void write_filter(const View& rows) const { multiply(rows, small_.rows, plain(adjoint_)); }
    const Decomposition& decomposition() const { return decomposition_; }
    const SmallFilter& small() const { return small_; }

private:
    void refit(int d, int branches);

    int users_;
    int antennas_;
    int channel_chips_;
    Decomposition decomposition_;
    SmallFilter small_;
    Matrix adjoint_; ///< S^H, D x n
    Vector reduced_;
    Vector estimates_;
};

} // namespace gr::glrds
