// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/ring_filter.h>

#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

constexpr size_t width = sizeof(lanes) / sizeof(float);
// Floats for the 7 diagonals of a 4 x 4 matrix, doubled for I and Q and padded to a cache line.
constexpr size_t diagonals = 16;

//! Eight complex numbers, with their real and imaginary parts `half` floats apart in memory.
struct value {
    lanes re, im;

    TIZX_INLINE static value load(const float* p, size_t half)
    {
        return {*reinterpret_cast<const lanes*>(p), *reinterpret_cast<const lanes*>(p + half)};
    }
    TIZX_INLINE void store(float* p, size_t half) const
    {
        *reinterpret_cast<lanes*>(p) = re;
        *reinterpret_cast<lanes*>(p + half) = im;
    }
    TIZX_INLINE value operator+(const value& o) const { return {re + o.re, im + o.im}; }
    TIZX_INLINE value operator-(const value& o) const { return {re - o.re, im - o.im}; }
    TIZX_INLINE value plus_j(const value& o) const { return {re - o.im, im + o.re}; }
    TIZX_INLINE value minus_j(const value& o) const { return {re + o.im, im - o.re}; }
    TIZX_INLINE value times(float a, float b) const { return {re * a - im * b, re * b + im * a}; }
};

template <size_t radix, bool inverse>
TIZX_INLINE void butterflies(const float* in, float* out, size_t half, const floats& twiddles)
{
    const size_t blocks = twiddles.size() / 6, step = half / blocks / radix;
    const float* table = twiddles.data();
    for (size_t block = 0; block < blocks; block++) {
        const float* t = table + 6 * block;
        const float w[] = {t[0], t[1], t[2], t[3], t[4], t[5]};
        for (size_t i = block * radix * step, end = i + step; i < end; i += width) {
            value x[radix];
#pragma GCC unroll 4
            for (size_t k = 0; k < radix; k++) {
                x[k] = value::load(in + i + k * step, half);
                if (k && !inverse)
                    x[k] = x[k].times(w[2 * k - 2], w[2 * k - 1]);
            }
            value y[radix];
            if constexpr (radix == 2) {
                y[0] = x[0] + x[1];
                y[1] = x[0] - x[1];
            } else {
                const value a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = x[1] - x[3];
                y[0] = a + c;
                y[2] = a - c;
                y[inverse ? 3 : 1] = b.plus_j(d);
                y[inverse ? 1 : 3] = b.minus_j(d);
            }
#pragma GCC unroll 4
            for (size_t k = 0; k < radix; k++) {
                if (k && inverse)
                    y[k] = y[k].times(w[2 * k - 2], -w[2 * k - 1]);
                y[k].store(out + i + k * step, half);
            }
        }
    }
}

TIZX_VECTORISED void split(size_t radix, const float* in, float* out, size_t half, const floats& w)
{
    radix == 4 ? butterflies<4, false>(in, out, half, w) : butterflies<2, false>(in, out, half, w);
}

TIZX_VECTORISED void join(size_t radix, float* x, size_t half, const floats& w)
{
    radix == 4 ? butterflies<4, true>(x, x, half, w) : butterflies<2, true>(x, x, half, w);
}

TIZX_VECTORISED void multiply(float* x, size_t half, const float* matrix)
{
    using pair [[gnu::aligned(4), gnu::may_alias]] = double;
    using pairs [[gnu::vector_size(sizeof(lanes))]] = double;
    for (size_t i = 0; i < half; i += width, matrix += 2 * diagonals) {
        value sum[2] = {};
#pragma GCC unroll 4
        for (size_t q = 0; q < 4; q++) {
            // One sample's I and Q in every pair of lanes, times its column of the matrix.
            const double a = reinterpret_cast<const pair*>(x + i)[q];
            const double b = reinterpret_cast<const pair*>(x + i + half)[q];
            const lanes re = (lanes)pairs{a, a, a, a}, im = (lanes)pairs{b, b, b, b};
            const value column = value::load(matrix + 2 * (3 - q), diagonals);
            sum[0] = {sum[0].re + column.re * re, sum[0].im + column.re * im};
            sum[1] = {sum[1].re + column.im * re, sum[1].im + column.im * im};
        }
        sum[0].plus_j(sum[1]).store(x + i, half);
    }
}

} // namespace

ring_filter::ring_filter(size_t size, const std::function<double(double)>& gain) : d_size(size)
{
    if (size < 2 * width || (size & (size - 1)))
        throw std::invalid_argument("a ring holds a power of two samples, at least 16");

    std::vector<double> moduli{M_PI / 2}; // the angle of c in x^n - c, for each block
    while (moduli.size() < size / width) {
        const size_t radix = size / width / moduli.size() == 2 ? 2 : 4;
        d_levels.push_back({radix, {}});
        std::vector<double> children;
        for (const double angle : moduli) {
            for (int k = 1; k <= 3; k++) {
                d_levels.back().twiddles.push_back(float(std::cos(k * angle / radix)));
                d_levels.back().twiddles.push_back(float(std::sin(k * angle / radix)));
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

void ring_filter::apply(const sample* in, sample* out) const
{
    for (const level& l : d_levels) {
        split(l.radix, rails(in), rails(out), d_size, l.twiddles);
        in = out;
    }
    multiply(rails(out), d_size, d_matrices.data());
    for (auto l = d_levels.rbegin(); l != d_levels.rend(); ++l)
        join(l->radix, rails(out), d_size, l->twiddles);
}

} // namespace gr::tizx
