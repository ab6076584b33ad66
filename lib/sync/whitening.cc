#include "combining.h"

#include <Eigen/Cholesky>

#include <cmath>

namespace gr::glrds::sync {
namespace {

using Exact = std::complex<double>;
using Matrix = Eigen::MatrixXcd;

// Just above the rounding of single-precision sums, and raised if that proves too little.
constexpr double least_loading = 1e-6;
constexpr double dead_antenna_loading = 1e-12;
// Terms. The rounding of a longer single-precision sum would exceed the least loading.
constexpr Index longest_float_sum = 2560;

Index block_start(Index block, Index blocks, Index length) {
    return block * length / blocks;
}

constexpr int rows_at_once = 4;
using Rows = std::array<const float*, rows_at_once>;
using Sums = std::array<Exact, rows_at_once>;

/// The sums over n < count of a[n] conj(b[i][n]). Imaginary parts lie `to_imag` floats on.
Sums inner_products(const float* a, const Rows& b, Index to_imag, Index count) {
    Sums sums{};
    with_widest_lanes([&](auto lanes) GLRDS_INLINE {
        using L = decltype(lanes);
        typename L::Vector real[rows_at_once] = {}; // NOLINT(modernize-avoid-c-arrays)
        typename L::Vector imag[rows_at_once] = {}; // NOLINT(modernize-avoid-c-arrays)
        const Index whole = count - count % L::width;
        for (Index n = 0; n < whole; n += L::width) {
            const typename L::Vector ar = L::at(a + n);
            const typename L::Vector ai = L::at(a + n + to_imag);
#pragma GCC unroll 4
            for (int i = 0; i < rows_at_once; ++i) {
                const typename L::Vector br = L::once(b[i] + n);
                const typename L::Vector bi = L::once(b[i] + n + to_imag);
                real[i] = real[i] + ar * br + ai * bi;
                imag[i] = imag[i] + ai * br - ar * bi;
            }
        }
#pragma GCC unroll 4
        for (int i = 0; i < rows_at_once; ++i) {
            const typename L::Vector all_real = real[i];
            const typename L::Vector all_imag = imag[i];
            Exact total = 0;
            for (Index lane = 0; lane < L::width; ++lane) {
                total += Exact(all_real[lane], all_imag[lane]);
            }
            for (Index n = whole; n < count; ++n) {
                total += Exact(a[n], a[n + to_imag]) * Exact(b[i][n], -b[i][n + to_imag]);
            }
            sums[i] = total;
        }
    });
    return sums;
}

/// Add `count` terms, from n = begin on, to the last rows of the sum of x x^H.
void add_last_rows(ConstPlanes in, Index begin, Index count, Matrix& sums) {
    const auto stream_of = [&](Index entry) {
        return in.real(entry % in.streams) + begin + entry / in.streams;
    };
    for (Index row = sums.rows() - in.streams; row < sums.rows(); ++row) {
        for (Index first = 0; first <= row; first += rows_at_once) {
            Rows others{};
            for (Index i = 0; i < rows_at_once; ++i) {
                others[i] = stream_of(std::min(first + i, row));
            }
            const Sums found = inner_products(stream_of(row), others, in.length, count);
            for (Index col = first; col <= std::min(first + rows_at_once - 1, row); ++col) {
                sums(row, col) += found[col - first];
            }
        }
    }
}

/// The lower triangle of the mean of x x^H over n = begin ... end - 1, where x stacks
/// in[n], ..., in[n + order]. Only the last rows take a pass over the data: each block above and
/// to the left of another differs from it by one sample at either end.
Matrix stacked_covariance(ConstPlanes in, Index order, Index begin, Index end) {
    const Index streams = in.streams;
    const Index size = streams * (order + 1);
    Eigen::VectorXcd entering(size);
    Eigen::VectorXcd leaving(size);
    for (Index entry = 0; entry < size - streams; ++entry) {
        const Index j = entry % streams;
        const Index delay = entry / streams;
        entering[entry] = {in.real(j)[begin + delay], in.imag(j)[begin + delay]};
        leaving[entry] = {in.real(j)[end + delay], in.imag(j)[end + delay]};
    }
    Matrix sums = Matrix::Zero(size, size);
    for (Index from = begin; from < end; from += longest_float_sum) {
        add_last_rows(in, from, std::min(longest_float_sum, end - from), sums);
    }
    for (Index row = size - streams - 1; row >= 0; --row) {
        for (Index col = 0; col <= row; ++col) {
            sums(row, col) = sums(row + streams, col + streams) +
                             entering[row] * std::conj(entering[col]) -
                             leaving[row] * std::conj(leaving[col]);
        }
    }
    return sums / static_cast<double>(end - begin);
}

/// With covariance = C C^H, the last rows of C^-1 give the prediction error, scaled to be white.
/// Returns their adjoint, or zeros if there is nothing to whiten.
Matrix prediction_error_filter(const Matrix& covariance, Index streams) {
    const Index size = covariance.rows();
    Matrix filter = Matrix::Zero(size, streams);
    const Eigen::ArrayXd powers = covariance.diagonal().real().array().abs();
    if (!(powers.mean() > 0) || !covariance.allFinite()) {
        return filter;
    }
    for (int attempt = 0; attempt < 7; ++attempt) {
        const double loading = least_loading * std::pow(10.0, attempt);
        Matrix loaded = covariance;
        loaded.diagonal().real().array() += loading * powers + dead_antenna_loading * powers.mean();
        const Eigen::LLT<Eigen::Ref<Matrix>> factors(loaded);
        if (factors.info() == Eigen::Success) {
            filter.bottomRows(streams).setIdentity();
            factors.matrixU().solveInPlace(filter);
            break;
        }
    }
    return filter;
}

} // namespace

void fit_whiteners(ConstPlanes in, Index order, Index blocks, Sample* filters) {
    const Index length = in.length - order;
    for (Index block = 0; block < blocks; ++block) {
        const Matrix adjoint = prediction_error_filter(
            stacked_covariance(in, order, block_start(block, blocks, length),
                               block_start(block + 1, blocks, length)),
            in.streams);
        for (Index i = 0; i < in.streams; ++i) {
            for (Index m = 0; m <= order; ++m) {
                for (Index j = 0; j < in.streams; ++j) {
                    *filters++ = Sample(std::conj(adjoint((order - m) * in.streams + j, i)));
                }
            }
        }
    }
}

void whiten(ConstPlanes in, const Sample* filters, Index order, Index blocks, Planes out) {
    const Index terms = in.streams * (order + 1);
    for (Index block = 0; block < blocks; ++block) {
        const Index begin = block_start(block, blocks, out.length);
        RowsOf<const float> past{{}, in.length};
        RowsOf<float> white{{}, out.length};
        for (Index term = 0; term < terms; ++term) {
            past.starts.push_back(in.real(term % in.streams) + begin + order - term / in.streams);
        }
        for (Index i = 0; i < in.streams; ++i) {
            white.starts.push_back(out.real(i) + begin);
        }
        combine(filters + block * in.streams * terms, past, white,
                block_start(block + 1, blocks, out.length) - begin);
    }
}

void level(Planes planes, Index group) {
    const Index rows = 2 * planes.streams;
    std::vector<float> gains(planes.length);
    with_widest_lanes([&](auto) GLRDS_INLINE {
        for (Index row = 0; row < rows; ++row) {
            const float* values = planes.data + row * planes.length;
            for (Index n = 0; n < planes.length; ++n) {
                gains[n] += values[n] * values[n];
            }
        }
        for (Index begin = 0; begin < planes.length; begin += group) {
            const Index count = std::min(group, planes.length - begin);
            float energy = 0;
            for (Index n = 0; n < count; ++n) {
                energy += gains[begin + n];
            }
            const float power = energy / static_cast<float>(count * planes.streams);
            std::fill_n(&gains[begin], count, std::isnormal(power) ? 1 / std::sqrt(power) : 0.0F);
        }
        for (Index row = 0; row < rows; ++row) {
            float* values = planes.data + row * planes.length;
            for (Index n = 0; n < planes.length; ++n) {
                values[n] *= gains[n];
            }
        }
    });
}

} // namespace gr::glrds::sync
