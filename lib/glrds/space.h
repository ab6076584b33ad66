// The coordinates in which GLRDS keeps its statistics, and its bases in those coordinates.
#pragma once

#include "statistics.h"

namespace gr::glrds {

/// A basis C: `count` adjacent vectors, from `first`, of one group. A group is all the delays and
/// antennas of one user's code, or all the entries that one published column can reach.
struct Basis {
    int group;
    int first;
    int count;
};

/// A run of an input's entries.
struct Support {
    Eigen::Index first;
    Eigen::Index count;
};

class Space {
public:
    virtual ~Space() = default;

    /// n, the length of an input.
    virtual int size() const = 0;
    /// The input that a snapshot gives. It lasts until the next call.
    virtual const Complex* input(const Complex* snapshot, bool single_is_safe) = 0;
    /// The filter on snapshots (K x M) that equals `rows` (K x n) on inputs.
    virtual Matrix on_snapshots(const ConstView& rows) const = 0;

    /// Where the basis is not zero.
    virtual Support support(const Basis& basis) const = 0;
    /// The lower triangle of C^H R C. `scratch` is n x count.
    virtual void project_covariance(const View& out, const Basis& basis, const Statistics& sums,
                                    const View& scratch) const = 0;
    /// out = C^H x.
    virtual void project(const View& out, const Basis& basis, const ConstView& x) const = 0;
    /// column = C taps.
    virtual void spread(const View& column, const Basis& basis, const ConstView& taps) const = 0;
};

/// For the code basis: the snapshot itself (n = M), or its correlations with every code at every
/// delay (n = K L J), whichever is less work. A large N never needs an M x M matrix.
std::unique_ptr<Space> make_code_space(const Link& link);

/// For the window basis: `reach` entries of the snapshot, padded with zeros, for each column.
std::unique_ptr<Space> make_window_space(const Link& link, int rank, int reach);

} // namespace gr::glrds
