// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/link/sampler.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

constexpr size_t batch = 4 * sizeof(lanes) / sizeof(float); // four sums hide an addition's latency

TIZX_INLINE sample total(const lanes& s)
{
    return {(s[0] + s[4]) + (s[2] + s[6]), (s[1] + s[5]) + (s[3] + s[7])};
}

TIZX_INLINE sample dot(const float* x, const float* taps, size_t n)
{
    lanes sums[4] = {};
    for (size_t i = 0; i < n; i += batch)
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++)
            sums[k] += reinterpret_cast<const lanes*>(x + i)[k] *
                       reinterpret_cast<const lanes*>(taps + i)[k];
    return total((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

//! Eight outputs that lie `hop` samples apart. Sharing their taps halves the loads.
TIZX_VECTORISED void dot_eight(const sample* x, size_t hop, const float* taps, size_t n,
                               sample* out)
{
    lanes sums[8] = {};
    // At the usual hop, every other output needs the same vectors, one step later.
    for (size_t i = 0; i < n && hop == 2; i += batch)
#pragma GCC unroll 2
        for (size_t parity = 0; parity < 2; parity++) {
            const lanes* t = reinterpret_cast<const lanes*>(taps + i);
            const lanes tap[] = {t[0], t[1], t[2], t[3]};
#pragma GCC unroll 7
            for (size_t j = 0; j < 7; j++) {
                const lanes v = reinterpret_cast<const lanes*>(rails(x + 2 * parity) + i)[j];
#pragma GCC unroll 4
                for (size_t k = 0; k < 4; k++)
                    if (j >= k && j - k < 4)
                        sums[2 * k + parity] += tap[j - k] * v;
            }
        }
    for (size_t i = 0; i < n && hop != 2; i += batch / 4) {
        const lanes tap = *reinterpret_cast<const lanes*>(taps + i);
#pragma GCC unroll 8
        for (size_t k = 0; k < 8; k++)
            sums[k] += tap * *reinterpret_cast<const lanes*>(rails(x + k * hop) + i);
    }
#pragma GCC unroll 8
    for (size_t k = 0; k < 8; k++)
        out[k] = total(sums[k]);
}

TIZX_VECTORISED void add_scaled(sample* __restrict sums, const sample* __restrict x, sample scale,
                                size_t n)
{
    float* out = rails(sums);
    const float *in = rails(x), a = scale.real(), b = scale.imag();
    for (size_t i = 0; i < 2 * n; i += 2) {
        out[i] += a * in[i] - b * in[i + 1];
        out[i + 1] += a * in[i + 1] + b * in[i];
    }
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

TIZX_INLINE std::pair<ptrdiff_t, const float*> sampler::locate(double time) const
{
    const double whole = std::floor(std::fabs(time) < 1e15 ? time : -1e15);
    const size_t row = std::fabs(time) < 1e15 ? size_t((time - whole) * (d_rows - 1) + 0.5) : 0;
    return {ptrdiff_t(whole) - ptrdiff_t(d_ntaps / 2), &d_bank[row * d_stride]};
}

TIZX_VECTORISED sample sampler::at(const sample* x, size_t size, double time) const
{
    const auto [first, taps] = locate(time);
    if (first >= 0 && first + d_stride / 2 <= size)
        return dot(rails(x + first), taps, d_stride);

    // The same sum on a padded copy, so that rounding does not depend on where x ends.
    samples edge(d_stride / 2);
    for (ptrdiff_t i = 0; i < ptrdiff_t(edge.size()); i++)
        if (first + i >= 0 && first + i < ptrdiff_t(size))
            edge[i] = x[first + i];
    return dot(rails(edge.data()), taps, d_stride);
}

TIZX_VECTORISED void sampler::read(const sample* x, size_t size, double first, double step,
                                   const std::vector<sample>& equaliser, size_t n,
                                   sample* out) const
{
    const bool plain = equaliser.size() == 1 && equaliser[0] == 1.f;
    const size_t count = n + equaliser.size() - 1;
    samples room(plain ? 0 : count);
    sample* grid = plain ? out : room.data();
    const auto time = [&](size_t i) {
        return first + (double(i) - double(equaliser.size() / 2)) * step;
    };
    const size_t hop = step >= 1 && step < 1e6 ? size_t(step + 0.5) : 0;
    bool stepped_back = false;
    for (size_t i = 0; i < count;) {
        // At a whole number of samples a step, neighbours nearly always share a row.
        if (hop && i + 8 > count && i + 2 < count && count >= 8 && !stepped_back)
            i = count - 8, stepped_back = true; // one more tile costs less than the rest singly
        const auto [start, taps] = locate(time(i));
        if (hop && i + 8 <= count && start >= 0 && start + 7 * hop + d_stride / 2 <= size &&
            locate(time(i + 7)) == std::pair(start + ptrdiff_t(7 * hop), taps)) {
            dot_eight(x + start, hop, taps, d_stride, &grid[i]);
            i += 8;
        } else {
            const bool inside = start >= 0 && start + d_stride / 2 <= size;
            grid[i] = inside ? dot(rails(x + start), taps, d_stride) : at(x, size, time(i));
            i++;
        }
    }
    if (plain)
        return;
    std::fill_n(out, n, 0);
    for (size_t k = 0; k < equaliser.size(); k++)
        if (equaliser[k] != 0.f)
            add_scaled(out, &grid[k], equaliser[k], n);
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
            out[i + k] = in[i + k] * (table[k] * sample(start));
}

} // namespace gr::tizx
