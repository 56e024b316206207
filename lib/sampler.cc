// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/sampler.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

constexpr size_t width = sizeof(lanes) / sizeof(float);
constexpr size_t batch = 4 * width; // floats; four sums hide the latency of an addition

TIZX_VECTORISED sample dot(const float* x, const float* taps, size_t n)
{
    lanes sums[4] = {};
    for (size_t i = 0; i < n; i += batch)
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++)
            sums[k] += reinterpret_cast<const lanes*>(x + i)[k] *
                       reinterpret_cast<const lanes*>(taps + i)[k];
    const lanes s = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    return {(s[0] + s[4]) + (s[2] + s[6]), (s[1] + s[5]) + (s[3] + s[7])};
}

TIZX_INLINE sample times(sample a, sample b) // std::complex also checks for NaN, slowly
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace

sampler::sampler(const float* bank, size_t rows, size_t ntaps)
    : d_rows(rows), d_ntaps(ntaps), d_stride((2 * ntaps + batch - 1) / batch * batch),
      d_bank(rows * d_stride)
{
    if (rows < 2 || ntaps % 2 == 0)
        throw std::invalid_argument("a bank has at least two rows, of an odd number of taps");
    for (size_t row = 0; row < rows; row++)
        for (size_t i = 0; i < 2 * ntaps; i++)
            d_bank[row * d_stride + i] = bank[row * ntaps + i / 2];
}

sample sampler::at(const sample* x, size_t size, double time) const
{
    if (!(std::fabs(time) < 1e15))
        return 0;
    const double whole = std::floor(time);
    const float* taps = &d_bank[size_t((time - whole) * (d_rows - 1) + 0.5) * d_stride];
    const ptrdiff_t first = ptrdiff_t(whole) - ptrdiff_t(d_ntaps / 2);
    if (first >= 0 && first + d_stride / 2 <= size)
        return dot(rails(x + first), taps, d_stride);

    // The same sum on a padded copy, so that rounding does not depend on where x ends.
    samples edge(d_stride / 2);
    for (ptrdiff_t i = 0; i < ptrdiff_t(edge.size()); i++)
        if (first + i >= 0 && first + i < ptrdiff_t(size))
            edge[i] = x[first + i];
    return dot(rails(edge.data()), taps, d_stride);
}

TIZX_VECTORISED void mix_down(const sample* in, size_t n, double phase, double step, sample* out)
{
    // One short table, turned for each block, keeps the error from building up.
    constexpr size_t block = 64;
    sample table[block];
    std::complex<double> turn = 1, start = std::polar(1., -phase);
    const std::complex<double> unit = std::polar(1., -step);
    for (size_t k = 0; k < block; k++, turn *= unit)
        table[k] = sample(turn);
    for (size_t i = 0; i < n; i += block, start *= turn)
        for (size_t k = 0, count = std::min(block, n - i); k < count; k++)
            out[i + k] = times(in[i + k], times(table[k], sample(start)));
}

} // namespace gr::tizx
