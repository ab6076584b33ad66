#include "algebra.h"

#include <gnuradio/glrds/receiver.h>

#include <cstdlib>
#include <stdexcept>

namespace gr::glrds {
namespace {

const algebra::Routines& choose_routines() {
    const char* variable = std::getenv("GLRDS_SIMD");
    const std::string most = variable != nullptr && *variable != 0 ? variable : "avx512";
    if (most != "avx512" && most != "avx2" && most != "plain") {
        throw std::invalid_argument("GLRDS_SIMD must be avx512, avx2 or plain, not '" + most + "'");
    }
#ifdef __x86_64__
    if (most != "plain" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        const bool wide = most == "avx512" && __builtin_cpu_supports("avx512f");
        return wide ? algebra::avx512_routines : algebra::avx2_routines;
    }
#endif
    return algebra::plain_routines;
}

double gibibytes(double entries) {
    return entries * sizeof(Complex) / (1 << 30);
}

} // namespace

const algebra::Routines& algebra::routines() {
    static const Routines& chosen = choose_routines();
    return chosen;
}

std::string instruction_set() {
    return algebra::routines().name;
}

void mirror_lower(const View& a) {
    // A few columns at a time, so that each cache line read across the rows is used whole.
    constexpr int group = 4;
    for (int first = 0; first < a.cols; first += group) {
        const int end = std::min(first + group, a.cols);
        for (int i = 0; i < end; ++i) {
            for (int j = std::max(first, i + 1); j < end; ++j) {
                a(i, j) = std::conj(a(j, i));
            }
        }
    }
}

void invert_factored(const View& inverse, const ConstView& lower) {
    // From its diagonal on, a band of rows depends only on the factor's corner from there.
    constexpr int band = 12;
    for (int col = 0; col < inverse.cols; ++col) {
        std::fill_n(inverse.column(col), inverse.rows, 0.0);
        inverse(col, col) = 1;
    }
    for (int first = 0; first < inverse.rows; first += band) {
        const int rest = inverse.rows - first;
        const View rows = inverse.block(first, first, std::min(band, rest), rest);
        const ConstView corner = lower.block(first, first, rest, rest);
        divide_by_adjoint(rows, corner);
        divide_by_lower(rows, corner);
        for (int col = 0; col < first; ++col) {
            for (int row = first; row < first + rows.rows; ++row) {
                inverse(row, col) = std::conj(inverse(col, row));
            }
        }
    }
}

bool fits_in_memory(double entries) {
    constexpr double limit_gib = 4;
    return gibibytes(entries) <= limit_gib;
}

void check_memory(const std::string& what, double entries) {
    if (!fits_in_memory(entries)) {
        throw std::invalid_argument(what + " would need " +
                                    std::to_string(std::llround(std::ceil(gibibytes(entries)))) +
                                    " GiB for this link; the limit is 4 GiB");
    }
}

Array to_array(const ConstView& matrix) {
    Array array{{matrix.rows, matrix.cols}, {}};
    for (int row = 0; row < matrix.rows; ++row) {
        for (int col = 0; col < matrix.cols; ++col) {
            array.values.push_back(matrix(row, col));
        }
    }
    return array;
}

Array to_weights(const ConstView& rows, int antennas) {
    Array array{{rows.cols / antennas, antennas, rows.rows}, {}};
    for (int entry = 0; entry < rows.cols; ++entry) {
        for (int user = 0; user < rows.rows; ++user) {
            array.values.push_back(std::conj(rows(user, entry)));
        }
    }
    return array;
}

} // namespace gr::glrds
