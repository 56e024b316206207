// SPDX-License-Identifier: GPL-3.0-or-later
#include "banded_cholesky.h"
#include "vectorised.h"

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

constexpr size_t tile = banded_cholesky::tile;
using tiles = lanes[tile];

//! Above the diagonal the lag wraps round, and so takes the last of `lags`, which is 0.
TIZX_VECTORISED void fill(const std::vector<size_t>& starts, const unsigned* at,
                          const std::vector<float>& lags, float* __restrict out)
{
    const unsigned last = unsigned(lags.size()) - 1;
    for (size_t j = 0; j + 1 < starts.size(); j++, at += tile)
        for (size_t i = 0; i < starts[j + 1] - starts[j]; i++, out += tile * tile) {
            unsigned lag[tile * tile];
            for (size_t c = 0; c < tile; c++)
#pragma omp simd
                for (size_t r = 0; r < tile; r++)
                    lag[c * tile + r] = std::min(at[i * tile + r] - at[c], last);
#pragma GCC unroll 16
            for (size_t k = 0; k < tile * tile; k++)
                out[k] = lags[lag[k]];
        }
}

//! In place. A diagonal tile holds the reciprocals of its pivots, and nothing of use above them.
TIZX_VECTORISED void factorise(const std::vector<size_t>& starts, tiles* l)
{
    const auto height = [&](size_t j) { return starts[j + 1] - starts[j]; };
    for (size_t j = 0, first = 0; j + 1 < starts.size(); j++) {
        tiles& pivots = l[starts[j]];
        while (first + height(first) <= j)
            first++;
        for (size_t i = 0, k0 = first; i < height(j); i++) {
            tiles sum;
#pragma GCC unroll 8
            for (size_t c = 0; c < tile; c++)
                sum[c] = l[starts[j] + i][c];
            while (k0 + height(k0) <= j + i)
                k0++;
            for (size_t k = k0; k < j; k++) {
                const tiles *beside = &l[starts[k] + j - k], &below = beside[i];
                for (size_t m = 0; m < tile; m++)
#pragma GCC unroll 8
                    for (size_t c = 0; c < tile; c++)
                        sum[c] -= below[m] * reinterpret_cast<const float*>(beside)[m * tile + c];
            }
#pragma GCC unroll 8
            for (size_t c = 0; c < tile; c++) {
                if (i == 0) { // where rounding leaves no pivot, the unknown stays at 0
                    const float scale = sum[c][c] > 1e-7f ? 1 / std::sqrt(sum[c][c]) : 0;
                    pivots[c] = sum[c] *= scale;
                    pivots[c][c] = scale;
                } else
                    l[starts[j] + i][c] = sum[c] *= pivots[c][c];
#pragma GCC unroll 8
                for (size_t later = c + 1; later < tile; later++)
                    sum[later] -= sum[c] * pivots[c][later];
            }
        }
    }
}

TIZX_VECTORISED void substitute(const std::vector<size_t>& starts, const tiles* l, lanes* b)
{
    for (size_t j = 0; j + 1 < starts.size(); j++) {
        const tiles& pivots = l[starts[j]];
        float x[tile];
        lanes left = b[j];
#pragma GCC unroll 8
        for (size_t c = 0; c < tile; c++)
            left -= pivots[c] * (x[c] = left[c] * pivots[c][c]);
        std::copy_n(x, tile, reinterpret_cast<float*>(b + j));
        for (size_t i = 1; i < starts[j + 1] - starts[j]; i++)
#pragma GCC unroll 8
            for (size_t c = 0; c < tile; c++)
                b[j + i] -= l[starts[j] + i][c] * x[c];
    }
    for (size_t j = starts.size() - 1; j-- > 0;) {
        tiles sum = {};
        for (size_t i = starts[j + 1] - starts[j]; --i > 0;)
#pragma GCC unroll 8
            for (size_t c = 0; c < tile; c++)
                sum[c] += l[starts[j] + i][c] * b[j + i];
        float x[tile];
#pragma GCC unroll 8
        for (size_t c = tile; c-- > 0;) {
            const lanes &s = sum[c], &column = l[starts[j]][c];
            x[c] = b[j][c] - (((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])));
#pragma GCC unroll 8
            for (size_t later = tile - 1; later > c; later--)
                x[c] -= column[later] * x[later];
            x[c] *= column[c];
        }
        std::copy_n(x, tile, reinterpret_cast<float*>(b + j));
    }
}

} // namespace

void banded_cholesky::assign(const std::vector<float>& row, const std::vector<int>& at)
{
    d_n = at.size();
    d_starts.assign(1, 0);
    for (size_t j = 0, end = 0; j < d_n; j += tile) {
        while (end < d_n && at[end] - at[std::min(j + tile, d_n) - 1] < int(row.size()))
            end++;
        d_starts.push_back(d_starts.back() + (end - j + tile - 1) / tile);
    }
    std::vector<unsigned> place(at.begin(), at.end());
    while (place.size() % tile) // these stand alone
        place.push_back(place.back() + unsigned(row.size()));
    std::vector<float> lags = row;
    lags.push_back(0);
    d_matrix.resize(d_starts.back() * tile * tile);
    fill(d_starts, place.data(), lags, d_matrix.data());
}

void banded_cholesky::factor(const float* diagonal)
{
    d_factor = d_matrix;
    for (size_t j = 0; j < d_n; j++)
        d_factor[d_starts[j / tile] * tile * tile + j % tile * (tile + 1)] += diagonal[j];
    factorise(d_starts, reinterpret_cast<tiles*>(d_factor.data()));
}

void banded_cholesky::solve(float* b) const
{
    substitute(d_starts, reinterpret_cast<const tiles*>(d_factor.data()),
               reinterpret_cast<lanes*>(b));
}

} // namespace gr::tizx
