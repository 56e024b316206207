// SPDX-License-Identifier: GPL-3.0-or-later
#include "complex_lanes.h"
#include <gnuradio/tizx/phy/precoding/negacyclic_filter.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::tizx
{
namespace
{

// Floats for the 7 diagonals of a 4 x 4 matrix, doubled for I and Q and padded to a cache line.
constexpr size_t diagonals = 16;

template <size_t radix, bool inverse>
TIZX_INLINE void butterfly(value (&x)[radix], const float* w)
{
#pragma GCC unroll 4
    for (size_t k = 1; k < radix && !inverse; k++)
        x[k] = x[k].times(w[2 * k - 2], w[2 * k - 1]);
    if constexpr (radix == 2) {
        const value sum = x[0] + x[1];
        x[1] = x[0] - x[1];
        x[0] = sum;
    } else {
        const value a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = x[1] - x[3];
        x[0] = a + c;
        x[2] = a - c;
        x[inverse ? 3 : 1] = b.plus_j(d);
        x[inverse ? 1 : 3] = b.minus_j(d);
    }
#pragma GCC unroll 4
    for (size_t k = 1; k < radix && inverse; k++)
        x[k] = x[k].over(w[2 * k - 2], w[2 * k - 1]);
}

//! A 4 x 4 Toeplitz matrix times the four samples at `x`.
TIZX_INLINE value product(const float* matrix, const float* x, size_t half)
{
    using pair [[gnu::aligned(4), gnu::may_alias]] = double;
    using pairs [[gnu::vector_size(sizeof(lanes))]] = double;
    value sum;
#pragma GCC unroll 4
    for (size_t q = 0; q < 4; q++) {
        // One sample's I and Q in every pair of lanes, times its column of the matrix.
        const double a = reinterpret_cast<const pair*>(x)[q];
        const double b = reinterpret_cast<const pair*>(x + half)[q];
        const lanes re = (lanes)pairs{a, a, a, a}, im = (lanes)pairs{b, b, b, b};
        const value column = value::load(matrix + 2 * (3 - q), diagonals);
        sum.re = q ? sum.re + column.re * re : column.re * re;
        sum.im = q ? sum.im + column.re * im : column.re * im;
        sum = {sum.re - column.im * im, sum.im + column.im * re};
    }
    return sum;
}

//! One level on a block of n: sizes are template arguments, so every address is a constant.
template <size_t half, size_t n, size_t radix, bool inverse>
TIZX_INLINE void level(const float* in, float* out, const float* twiddles)
{
    const float* t = twiddles;
    const float w[] = {t[0], t[1], t[2], t[3], t[4], t[5]};
    for (size_t i = 0; i < n / radix; i += width) {
        value x[radix];
#pragma GCC unroll 4
        for (size_t k = 0; k < radix; k++)
            x[k] = value::load(in + i + k * n / radix, half);
        butterfly<radix, inverse>(x, w);
#pragma GCC unroll 4
        for (size_t k = 0; k < radix; k++)
            x[k].store(out + i + k * n / radix, half);
    }
}

enum steps { splitting = 1, weighing = 2, joining = 4, all = 7 };

template <size_t half, size_t n>
TIZX_INLINE void filter(steps wanted, const float* in, float* out, const float* twiddles,
                        const float* matrices)
{
    if constexpr (n == width) {
        for (size_t i = 0; i < half && wanted & weighing; i += width, matrices += 2 * diagonals)
            product(matrices, out + i, half).store(out + i, half);
    } else {
        constexpr size_t radix = (n / width & 0x5555) ? 4 : 2;
        for (size_t b = 0; b < half / n && wanted & splitting; b++)
            level<half, n, radix, false>(in + b * n, out + b * n, twiddles + 6 * b);
        filter<half, n / radix>(wanted, out, out, twiddles + 6 * half / n, matrices);
        for (size_t b = 0; b < half / n && wanted & joining; b++)
            level<half, n, radix, true>(out + b * n, out + b * n, twiddles + 6 * b);
    }
}

template <size_t size>
TIZX_INLINE void filter_any(size_t actual, steps wanted, const float* in, float* out,
                            const float* twiddles, const float* matrices)
{
    if (actual == size)
        filter<size, size>(wanted, in, out, twiddles, matrices);
    else if constexpr (size < negacyclic_filter::largest)
        filter_any<2 * size>(actual, wanted, in, out, twiddles, matrices);
}

TIZX_VECTORISED void run(size_t size, steps wanted, const float* in, float* out,
                         const float* twiddles, const float* matrices)
{
    filter_any<negacyclic_filter::smallest>(size, wanted, in, out, twiddles, matrices);
}

TIZX_VECTORISED void products(size_t half, const float* matrices, const float* in, float* out,
                              bool add)
{
    for (size_t i = 0; i < half; i += width, matrices += 2 * diagonals) {
        const value result = product(matrices, in + i, half);
        (add ? result + value::load(out + i, half) : result).store(out + i, half);
    }
}

} // namespace

negacyclic_filter::negacyclic_filter(size_t size, const std::function<double(double)>& gain)
    : d_size(size)
{
    if (size < smallest || size > largest || (size & (size - 1)))
        throw std::invalid_argument(
            "a negacyclic filter takes a power of two samples, from 32 to 4,096");

    std::vector<double>& moduli = d_moduli = {M_PI / 2};
    while (moduli.size() < size / width) {
        const size_t radix = (size / width / moduli.size() & 0x5555) ? 4 : 2;
        std::vector<double> children;
        for (const double angle : moduli) {
            for (int k = 1; k <= 3; k++) {
                d_twiddles.push_back(float(std::cos(k * angle / radix)));
                d_twiddles.push_back(float(std::sin(k * angle / radix)));
            }
            for (size_t m = 0; m < radix; m++)
                children.push_back((angle + 2 * M_PI * m) / radix);
        }
        moduli = children;
    }

    // The four roots of u^4 = c are a block's frequencies. The inverse's 1 / n goes in here.
    d_matrices.resize(2 * diagonals * moduli.size());
    for (size_t block = 0; block < moduli.size(); block++)
        for (int m = 0; m < 4; m++) {
            const double frequency = (moduli[block] + 2 * M_PI * m) / 4;
            const double weight = gain(frequency) / (4 * moduli.size());
            float* matrix = &d_matrices[2 * diagonals * block];
            for (size_t i = 0; i < diagonals; i++) {
                const double phase = (3 - int(i / 2)) * frequency;
                matrix[i] += float(weight * std::cos(phase));
                matrix[diagonals + i] += float(weight * std::sin(phase));
            }
        }
}

void negacyclic_filter::apply(const sample* in, sample* out) const
{
    run(d_size, all, rails(in), rails(out), d_twiddles.data(), d_matrices.data());
}

void negacyclic_filter::split(const sample* in, sample* out) const
{
    run(d_size, splitting, rails(in), rails(out), d_twiddles.data(), nullptr);
}

void negacyclic_filter::weigh(const sample* in, sample* out, bool add) const
{
    products(d_size, d_matrices.data(), rails(in), rails(out), add);
}

void negacyclic_filter::join(sample* x) const
{
    run(d_size, joining, nullptr, rails(x), d_twiddles.data(), nullptr);
}

double even_response(const std::vector<float>& autocorrelation, double frequency)
{
    // Clenshaw's recurrence for a cosine series.
    const double c = std::cos(frequency);
    double next = 0, after = 0;
    for (size_t k = autocorrelation.size() - 1; k > 0; k--)
        after = std::exchange(next, 2 * autocorrelation[k] + 2 * c * next - after);
    return autocorrelation[0] + c * next - after;
}

} // namespace gr::tizx
