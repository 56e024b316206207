// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/matrix_fir.h>

#include <algorithm>

namespace gr::tizx
{
namespace
{

constexpr size_t tile = 24; // samples whose sums stay in registers

TIZX_VECTORISED void sum_tile(const sample* in, size_t pitch,
                              const std::vector<matrix_fir::tap>& taps, float* out)
{
    constexpr size_t count = tile * sizeof(sample) / sizeof(lanes);
    lanes by_real[count] = {}, by_imag[count] = {};
    for (const auto& tap : taps) {
        const lanes* x = reinterpret_cast<const lanes*>(in + tap.input * pitch + tap.offset);
#pragma GCC unroll 6
        for (size_t i = 0; i < count; i++) {
            by_real[i] += tap.value.real() * x[i];
            by_imag[i] += tap.value.imag() * x[i];
        }
    }
#pragma GCC unroll 6
    for (size_t i = 0; i < count; i++) {
        const lanes b = by_imag[i];
        reinterpret_cast<lanes*>(out)[i] =
            by_real[i] + lanes{-1, 1, -1, 1, -1, 1, -1, 1} *
                             lanes{b[1], b[0], b[3], b[2], b[5], b[4], b[7], b[6]};
    }
}

} // namespace

matrix_fir::matrix_fir(const sample* taps, size_t rows, size_t columns, size_t size)
    : outputs(rows), inputs(columns), length(size), d_taps(rows)
{
    for (auto& row : d_taps)
        for (size_t input = 0; input < inputs; input++)
            for (size_t k = 0; k < length; k++, taps++)
                if (*taps != 0.f)
                    row.push_back({input, length - 1 - k, *taps});
}

void matrix_fir::apply(const sample* in, size_t n, sample* out) const
{
    const size_t count = n - length + 1, whole = count / tile * tile;
    for (size_t i = 0; i < whole; i += tile)
        for (size_t row = 0; row < outputs; row++)
            sum_tile(in + i, n, d_taps[row], rails(out + row * count + i));

    // The same sums on a padded copy, so that rounding does not depend on where the rows end.
    const size_t pitch = tile + length;
    samples rest(inputs * pitch), sums(tile);
    for (size_t input = 0; input < inputs; input++)
        std::copy_n(in + input * n + whole, n - whole, &rest[input * pitch]);
    for (size_t row = 0; row < outputs; row++) {
        sum_tile(rest.data(), pitch, d_taps[row], rails(sums.data()));
        std::copy_n(sums.begin(), count - whole, out + row * count + whole);
    }
}

} // namespace gr::tizx
