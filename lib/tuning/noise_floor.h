#pragma once

#include "algebra.h"

namespace gr::glrds {

/// The power per chip and antenna that is left when jammers are set aside.
///
/// It is the lower quartile of the eigenvalues of a small space-time covariance. A jammer raises
/// only a few of them, so the floor follows the input's gain but not the jammer's power. The users'
/// own spread signals count towards it. Directions with no power at all, as from a dead antenna,
/// are left out.
class NoiseFloor {
public:
    explicit NoiseFloor(const Link& link);
    NoiseFloor(NoiseFloor&& other) noexcept;
    ~NoiseFloor();

    void reset();
    /// Call with every snapshot. It looks at the first few, and then at ever fewer.
    void add(const Complex* snapshot) {
        if (age_++ == next_) {
            measure(snapshot);
        }
    }
    /// Positive once a snapshot has been added.
    double value() const { return value_; }

private:
    struct Solver;
    void measure(const Complex* snapshot);

    int antennas_;
    int stretches_;
    Matrix covariance_;
    std::unique_ptr<Solver> solver_;
    std::int64_t age_ = 0;
    std::int64_t next_ = 0;
    double weight_ = 0;
    double value_ = 0;
};

} // namespace gr::glrds
