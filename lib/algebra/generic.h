// The routines, written once over an instruction set `Set`, which gives:
//   Vector, lanes                 a vector of `lanes` complex doubles
//   Floats                        a vector of the same size in single precision
//   tile_vectors, tile_cols       the tile of a product that fits in its registers
//   load, store, load_floats      of the first `count` complex entries
//   swap                          real and imaginary parts exchanged
//   in_register                   its argument, which the compiler would else load anew at each use
#pragma once

#include "routines.h"

namespace gr::glrds::algebra {

template <class Set>
class Generic {
public:
    static constexpr Routines routines(const char* name) {
        return {
            name,       multiply,    inner_products, cholesky, divide_by_adjoint, divide_by_lower,
            add_scaled, copy_scaled, widen,          narrow,   multiply_single,   descend};
    }

private:
    using Vector = typename Set::Vector;
    using Floats = typename Set::Floats;
    using Pair = double __attribute__((vector_size(16)));
    using Index = std::ptrdiff_t;
    static constexpr int lanes = Set::lanes;
    static constexpr Index width = Index{2} * lanes;
    static constexpr int panel = 4;

    static int least(int a, int b) { return a < b ? a : b; }
    template <class Real>
    static Real* at(const BlockOf<Real>& m, Index row, Index col) {
        return m.data + 2 * row + col * m.stride;
    }
    template <class Real>
    static BlockOf<Real> part(const BlockOf<Real>& m, int row, int col, int rows, int cols) {
        return {at(m, row, col), rows, cols, m.stride};
    }
    static ConstBlock read_only(const Block& m) { return {m.data, m.rows, m.cols, m.stride}; }

    static Vector times_j(Vector v) {
        Vector signs;
        for (int i = 0; i < width; ++i) {
            signs[i] = i % 2 == 0 ? -1.0 : 1.0;
        }
        return Set::swap(v) * signs;
    }

    /// The sum of a vector's complex entries.
    static Pair fold(Vector v) {
        Pair total = {v[0], v[1]};
#pragma GCC unroll 8
        for (int i = 2; i < width; i += 2) {
            total += Pair{v[i], v[i + 1]};
        }
        return total;
    }

    /// Calls `visit(offset in doubles, entries)` on each vector of `count` complex entries.
    template <class Visit>
    static void for_vectors(int count, Visit visit) {
        int done = 0;
        for (; done + lanes <= count; done += lanes) {
            visit(Index{2} * done, lanes);
        }
        if (done < count) {
            visit(Index{2} * done, count - done);
        }
    }

    /// As `for_vectors`, with a third argument that cycles through `Chains` values. A single sum
    /// would wait for each of its terms in turn, so `visit` keeps one for each chain.
    template <int Chains, class Visit>
    static void for_chains(int count, Visit visit) {
        int done = 0;
        for (; done + Chains * lanes <= count; done += Chains * lanes) {
#pragma GCC unroll 4
            for (int chain = 0; chain < Chains; ++chain) {
                visit(Index{2} * done + chain * width, lanes, chain);
            }
        }
        for_vectors(count - done, [&](Index offset, int entries) {
            visit(Index{2} * done + offset, entries, 0);
        });
    }

    template <int Chains>
    static Pair fold(const Vector (&chains)[Chains]) {
        Vector total = chains[0];
#pragma GCC unroll 4
        for (int chain = 1; chain < Chains; ++chain) {
            total += chains[chain];
        }
        return fold(total);
    }

    /// One tile of a product. The sums for b's real and imaginary parts stay apart until the end,
    /// so the inner loop is nothing but multiply-adds.
    template <int Vectors, int Cols, bool Real>
    [[gnu::noinline]] static void tile(const Product& p, int row, int col, int last_count) {
        Vector by_real[Vectors][Cols] = {};
        Vector by_imag[Vectors][Cols] = {};
        const double* a = at(p.a, row, 0);
        const double* b = p.b.data + col * p.b.col_step;
        const Index a_step = p.a.stride;
        const Index b_step = p.b.row_step;
        const Index b_col_step = p.b.col_step;
        const auto add_term = [&](auto& real_sums, auto& imag_sums) __attribute__((always_inline)) {
            Vector left[Vectors];
#pragma GCC unroll 8
            for (int v = 0; v < Vectors; ++v) {
                left[v] = Set::in_register(
                    Set::load(a + v * width, v + 1 < Vectors ? lanes : last_count));
            }
#pragma GCC unroll 8
            for (int j = 0; j < Cols; ++j) {
                const double* right = b + j * b_col_step;
#pragma GCC unroll 8
                for (int v = 0; v < Vectors; ++v) {
                    real_sums[v][j] += left[v] * right[0];
                }
#pragma GCC unroll 8
                for (int v = 0; v < (Real ? 0 : Vectors); ++v) {
                    imag_sums[v][j] += left[v] * right[1];
                }
            }
            a += a_step;
            b += b_step;
        };
        int terms = p.a.cols;
        if constexpr (Cols == 1 && Vectors <= 2) {
            // So few sums would wait on each other; a second set takes every other term.
            Vector more_real[Vectors][1] = {};
            Vector more_imag[Vectors][1] = {};
            for (; terms > 1; terms -= 2) {
                add_term(by_real, by_imag);
                add_term(more_real, more_imag);
            }
#pragma GCC unroll 8
            for (int v = 0; v < Vectors; ++v) {
                by_real[v][0] += more_real[v][0];
                by_imag[v][0] += more_imag[v][0];
            }
        }
        for (; terms > 0; --terms) {
            add_term(by_real, by_imag);
        }
        const double scale = p.scale;
        const double keep = p.keep;
        const double imag_scale = p.b.kind == Kind::conjugated ? -scale : scale;
        const Block c = part(p.c, row, col, 0, 0);
#pragma GCC unroll 8
        for (int j = 0; j < Cols; ++j) {
#pragma GCC unroll 8
            for (int v = 0; v < Vectors; ++v) {
                const int count = v + 1 < Vectors ? lanes : last_count;
                double* target = at(c, 0, j) + v * width;
                Vector value = by_real[v][j] * scale;
                if constexpr (!Real) {
                    value += times_j(by_imag[v][j]) * imag_scale;
                }
                if (keep != 0) {
                    value += Set::load(target, count) * keep;
                }
                Set::store(target, value, count);
            }
        }
    }

    /// The rows from `row` down of `Cols` columns, in tiles of at most `Vectors` vectors.
    template <int Vectors, int Cols, bool Real>
    static void strip(const Product& p, int row, int col) {
        for (; p.c.rows - row > (Vectors - 1) * lanes; row += Vectors * lanes) {
            tile<Vectors, Cols, Real>(p, row, col,
                                      least(lanes, p.c.rows - row - (Vectors - 1) * lanes));
        }
        if constexpr (Vectors > 1) {
            strip<Vectors - 1, Cols, Real>(p, row, col);
        }
    }

    template <int Cols, bool Real>
    static void strips(const Product& p, int col) {
        constexpr int vectors = Cols == 1 ? 4 : Set::tile_vectors;
        for (; p.c.cols - col >= Cols; col += Cols) {
            strip<vectors, Cols, Real>(p, p.lower ? col - col % lanes : 0, col);
        }
        if constexpr (Cols > 1) {
            strips<Cols - 1, Real>(p, col);
        }
    }

    static void multiply_whole(const Product& p) {
        if (p.b.kind == Kind::real) {
            strips<Set::tile_cols + 2, true>(p, 0);
        } else if (p.c.cols == 1) {
            strip<4, 1, false>(p, 0, 0);
        } else {
            strips<Set::tile_cols, false>(p, 0);
        }
    }

    static void multiply(const Product& p) {
        // A long sum goes in slices, so that the slice of `a` stays in the cache.
        constexpr int slice = 64;
        if (p.c.rows <= 2 * slice || p.c.cols == 1 || p.a.cols <= slice) {
            multiply_whole(p);
            return;
        }
        for (int done = 0; done < p.a.cols; done += slice) {
            Product sliced = p;
            sliced.a = part(p.a, 0, done, p.a.rows, least(slice, p.a.cols - done));
            sliced.b.data += done * p.b.row_step;
            sliced.keep = done == 0 ? p.keep : 1.0;
            multiply_whole(sliced);
        }
    }

    template <int Rows>
    static void inner_tiles(const Block& c, const ConstBlock& a, const double* right, int row,
                            int col) {
        for (; c.rows - row >= Rows; row += Rows) {
            constexpr int chains = 4 / Rows;
            Vector real[Rows][chains] = {};
            Vector imag[Rows][chains] = {};
            for_chains<chains>(a.rows, [&](Index offset, int count, int chain) {
                const Vector straight = Set::load(right + offset, count);
                const Vector swapped = Set::swap(straight);
#pragma GCC unroll 8
                for (int i = 0; i < Rows; ++i) {
                    const Vector left =
                        Set::in_register(Set::load(at(a, 0, row + i) + offset, count));
                    real[i][chain] += left * straight;
                    imag[i][chain] += left * swapped;
                }
            });
#pragma GCC unroll 8
            for (int i = 0; i < Rows; ++i) {
                const Pair reals = fold(real[i]);
                const Pair imags = fold(imag[i]);
                at(c, row + i, col)[0] = reals[0] + reals[1];
                at(c, row + i, col)[1] = imags[0] - imags[1];
            }
        }
        if constexpr (Rows > 1) {
            inner_tiles<Rows / 2>(c, a, right, row, col);
        }
    }

    static void inner_products(const Block& c, const ConstBlock& a, const ConstBlock& b) {
        for (int col = 0; col < c.cols; ++col) {
            inner_tiles<4>(c, a, at(b, 0, col), 0, col);
        }
    }

    /// Solve x t = b in place, for a triangle t of at most `panel` columns with a real diagonal.
    /// t is the adjoint of `lower` if `Adjoint`, and otherwise `lower` itself.
    template <bool Adjoint, int Cols = panel>
    static void divide_panel(const Block& b, const ConstBlock& lower) {
        if constexpr (Cols > 1) {
            if (b.cols < Cols) {
                divide_panel<Adjoint, Cols - 1>(b, lower);
                return;
            }
        }
        double reciprocal[Cols];
        for (int j = 0; j < Cols; ++j) {
            reciprocal[j] = 1 / *at(lower, j, j);
        }
        for_vectors(b.rows, [&](Index offset, int count) {
            Vector solved[Cols];
#pragma GCC unroll 8
            for (int step = 0; step < Cols; ++step) {
                const int j = Adjoint ? step : Cols - 1 - step;
                Vector value = Set::load(at(b, 0, j) + offset, count);
#pragma GCC unroll 8
                for (int earlier = 0; earlier < step; ++earlier) {
                    const double* t =
                        Adjoint ? at(lower, j, earlier) : at(lower, Cols - 1 - earlier, j);
                    value -= solved[earlier] * t[0];
                    value -= times_j(solved[earlier]) * (Adjoint ? -t[1] : t[1]);
                }
                solved[step] = value * reciprocal[j];
                Set::store(at(b, 0, j) + offset, solved[step], count);
            }
        });
    }

    static bool cholesky_panel(const Block& a) {
        for (int j = 0; j < a.cols; ++j) {
            double* pivot = at(a, j, j);
            if (!(pivot[0] > 0)) {
                return false;
            }
            const double inverse = 1 / pivot[0];
            for (int k = j + 1; k < a.cols; ++k) {
                const double* right = at(a, k, j);
                for (int i = k; i < a.cols; ++i) {
                    const double* left = at(a, i, j);
                    at(a, i, k)[0] -= (left[0] * right[0] + left[1] * right[1]) * inverse;
                    at(a, i, k)[1] -= (left[1] * right[0] - left[0] * right[1]) * inverse;
                }
            }
            pivot[0] = __builtin_sqrt(pivot[0]);
            pivot[1] = 0;
            for (int i = 2; i < 2 * (a.cols - j); ++i) {
                pivot[i] *= pivot[0] * inverse;
            }
        }
        return true;
    }

    /// Take from columns [col, col + cols) of `a` what the factor's columns from `first` explain.
    static void subtract_factored(const Block& a, int first, int col, int cols) {
        const int rows = a.rows - col;
        const Factor adjoint{at(a, col, first), a.stride, 2, Kind::conjugated};
        multiply({part(a, col, col, rows, cols), read_only(part(a, col, first, rows, col - first)),
                  adjoint, -1, 1, true});
    }

    static bool cholesky(const Block& a) {
        // Panels within bands: a large matrix is read once a band, not once a panel.
        const int band = a.cols > 128 ? 32 : a.cols;
        for (int col = 0; col < a.cols; col += panel) {
            const int first = col - col % band;
            const int cols = least(panel, a.cols - col);
            if (col > first) {
                subtract_factored(a, first, col, cols);
            } else if (col > 0) {
                subtract_factored(a, 0, col, least(band, a.cols - col));
            }
            const Block corner = part(a, col, col, cols, cols);
            if (!cholesky_panel(corner)) {
                return false;
            }
            divide_panel<true>(part(a, col + cols, col, a.rows - col - cols, cols),
                               read_only(corner));
        }
        return true;
    }

    static void divide_by_adjoint(const Block& b, const ConstBlock& lower) {
        for (int col = 0; col < b.cols; col += panel) {
            const int cols = least(panel, b.cols - col);
            const Block target = part(b, 0, col, b.rows, cols);
            if (col > 0) {
                const Factor adjoint{at(lower, col, 0), lower.stride, 2, Kind::conjugated};
                multiply({target, read_only(part(b, 0, 0, b.rows, col)), adjoint, -1, 1, false});
            }
            divide_panel<true>(target, part(lower, col, col, cols, cols));
        }
    }

    static void divide_by_lower(const Block& b, const ConstBlock& lower) {
        for (int end = b.cols; end > 0; end -= panel) {
            const int cols = least(panel, end);
            const int col = end - cols;
            const Block target = part(b, 0, col, b.rows, cols);
            if (end < b.cols) {
                const Factor below{at(lower, end, col), 2, lower.stride, Kind::plain};
                multiply({target, read_only(part(b, 0, end, b.rows, b.cols - end)), below, -1, 1,
                          false});
            }
            divide_panel<false>(target, part(lower, col, col, cols, cols));
        }
    }

    static void add_scaled(double* y, const double* x, int count, double real, double imag) {
        for_vectors(count, [=](Index offset, int entries) {
            const Vector value = Set::load(x + offset, entries);
            Set::store(y + offset,
                       Set::load(y + offset, entries) + value * real + times_j(value) * imag,
                       entries);
        });
    }

    static void copy_scaled(double* y, const double* x, int count, double scale) {
        for_vectors(count, [=](Index offset, int entries) {
            Set::store(y + offset, Set::load(x + offset, entries) * scale, entries);
        });
    }

    static double widen(double* wide, const float* narrow, int count) {
        Vector energy[4] = {};
        for_chains<4>(count, [&](Index offset, int entries, int chain) {
            const Vector value = Set::load_floats(narrow + offset, entries);
            energy[chain] += value * value;
            Set::store(wide + offset, value, entries);
        });
        const Pair parts = fold(energy);
        return parts[0] + parts[1];
    }

    static void narrow(float* __restrict to, const double* __restrict from, int count,
                       double scale) {
        for (int i = 0; i < 2 * count; ++i) {
            to[i] = static_cast<float>(from[i] * scale);
        }
    }

    /// As `tile`. A vector holds twice as many rows.
    template <int Vectors, int Cols, bool Real>
    [[gnu::noinline]] static void single_tile(const SingleProduct& p, int row, int col) {
        constexpr int parts = Real ? 1 : 2;
        Floats sums[parts * Cols][Vectors] = {};
        const float* a = p.a + Index{2} * row;
        const float* b = p.b.data + col * p.b.col_step;
        const Index a_step = p.a_stride;
        const Index b_step = p.b.row_step;
        const Index b_col_step = p.b.col_step;
        for (int terms = p.terms; terms > 0; --terms, a += a_step, b += b_step) {
            Floats left[Vectors];
#pragma GCC unroll 8
            for (int v = 0; v < Vectors; ++v) {
                left[v] = Set::in_register(reinterpret_cast<const Floats*>(a)[v]);
            }
#pragma GCC unroll 8
            for (int part = 0; part < parts * Cols; ++part) {
                const float right = b[part / parts * b_col_step + part % parts];
#pragma GCC unroll 8
                for (int v = 0; v < Vectors; ++v) {
                    sums[part][v] += left[v] * right;
                }
            }
        }
        // Through a copy, or the compiler would keep the sums in memory all along.
        Floats spilled[parts * Cols][Vectors];
#pragma GCC unroll 32
        for (int i = 0; i < parts * Cols * Vectors; ++i) {
            spilled[i / Vectors][i % Vectors] = sums[i / Vectors][i % Vectors];
        }
        const double scale = p.scale;
        const double imag_scale = p.b.kind == Kind::conjugated ? -scale : scale;
        const double keep = p.keep;
        for (int j = 0; j < Cols; ++j) {
            const auto* by_real = reinterpret_cast<const float*>(spilled[parts * j]);
            const auto* by_imag = reinterpret_cast<const float*>(spilled[parts * j + parts - 1]);
            double* target = at(p.c, row, col + j);
            for_vectors(least(2 * lanes * Vectors, p.c.rows - row), [&](Index offset, int count) {
                Vector value = Set::load_floats(by_real + offset, lanes) * scale;
                if constexpr (!Real) {
                    value += times_j(Set::load_floats(by_imag + offset, lanes)) * imag_scale;
                }
                if (keep != 0) {
                    value += Set::load(target + offset, count) * keep;
                }
                Set::store(target + offset, value, count);
            });
        }
    }

    template <int Vectors, int Cols, bool Real>
    static void single_strip(const SingleProduct& p, int row, int col) {
        for (; p.c.rows - row > (Vectors - 1) * 2 * lanes; row += Vectors * 2 * lanes) {
            single_tile<Vectors, Cols, Real>(p, row, col);
        }
        if constexpr (Vectors > 1) {
            single_strip<Vectors - 1, Cols, Real>(p, row, col);
        }
    }

    template <int Cols, bool Real>
    static void single_strips(const SingleProduct& p, int col) {
        constexpr int vectors = Cols == 1 ? 5 : Set::tile_vectors;
        for (; p.c.cols - col >= Cols; col += Cols) {
            single_strip<vectors, Cols, Real>(p, p.lower ? col - col % (2 * lanes) : 0, col);
        }
        if constexpr (Cols > 1) {
            single_strips<Cols - 1, Real>(p, col);
        }
    }

    static void multiply_single(const SingleProduct& p) {
        if (p.b.kind == Kind::real) {
            single_strips<4, true>(p, 0);
        } else {
            single_strips<Set::tile_cols, false>(p, 0);
        }
    }

    static void descend(DescentRow* rows, int depth, int steps) {
        constexpr int parts = DescentRow::lanes / width;
        const auto of = [](double* entries, int part) -> Vector& {
            return reinterpret_cast<Vector*>(entries)[part];
        };
        for (int step = 0; step < steps; ++step) {
            Vector slope[parts] = {};
            Vector curvature[parts] = {};
            Vector from_above[parts] = {};
            for (int j = 1; j < depth; ++j) {
#pragma GCC unroll 4
                for (int i = 0; i < parts; ++i) {
                    const Vector gradient = of(rows[j].gradient, i);
                    const Vector beside = of(rows[j].beside, i);
                    const Vector product = from_above[i] + of(rows[j].diagonal, i) * gradient +
                                           beside * of(rows[j + 1].gradient, i);
                    from_above[i] = beside * gradient;
                    of(rows[j].product, i) = product;
                    slope[i] += gradient * gradient;
                    curvature[i] += gradient * product;
                }
            }
            Vector size[parts];
#pragma GCC unroll 4
            for (int i = 0; i < parts; ++i) {
                // A lane that has converged comes to rest, before its gradient can underflow.
                size[i] = slope[i] * slope[i] / (slope[i] * curvature[i] + 1e-100);
            }
            for (int j = 1; j < depth; ++j) {
#pragma GCC unroll 4
                for (int i = 0; i < parts; ++i) {
                    const Vector gradient = of(rows[j].gradient, i);
                    of(rows[j].filter, i) -= size[i] * gradient;
                    of(rows[j].gradient, i) = gradient - size[i] * of(rows[j].product, i);
                }
            }
        }
    }
};

} // namespace gr::glrds::algebra
