// SPDX-License-Identifier: GPL-3.0-or-later
#include "least_squares.h"
#include "vectorised.h"

#include <algorithm>

namespace gr::tizx
{

TIZX_VECTORISED std::complex<double> inner(const sample* a, const sample* b, size_t n)
{
    lanes straight[2] = {}, crossed[2] = {};
    size_t i = 0;
    for (; i + 8 <= n; i += 8)
#pragma GCC unroll 2
        for (size_t k = 0; k < 2; k++) {
            const lanes x = reinterpret_cast<const lanes*>(a + i)[k];
            const lanes y = reinterpret_cast<const lanes*>(b + i)[k];
            straight[k] += x * y;
            crossed[k] += x * lanes{y[1], y[0], y[3], y[2], y[5], y[4], y[7], y[6]};
        }
    const lanes s = straight[0] + straight[1], c = crossed[0] + crossed[1];
    std::complex<double> sum = 0;
    for (size_t k = 0; k < 8; k += 2)
        sum += std::complex<double>(s[k] + s[k + 1], c[k] - c[k + 1]);
    for (; i < n; i++)
        sum += conj(a[i]) * b[i];
    return sum;
}

least_squares::least_squares(const std::vector<const sample*>& columns, const sample* y, size_t n,
                             double ridge)
    : d_size(columns.size()), d_factor((d_size + 1) * d_size)
{
    for (size_t i = 0; i <= d_size; i++)
        for (size_t k = 0; k <= std::min(i, d_size - 1); k++) {
            std::complex<double> sum = inner(i < d_size ? columns[i] : y, columns[k], n);
            for (size_t m = 0; m < k; m++)
                sum -= d_factor[i * d_size + m] * conj(d_factor[k * d_size + m]);
            d_factor[i * d_size + k] = i == k ? std::sqrt(std::max(sum.real(), 0.) + ridge)
                                              : sum / d_factor[k * d_size + k].real();
        }
}

double least_squares::explained(size_t count) const
{
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += norm(d_factor[d_size * d_size + k]);
    return sum;
}

std::vector<std::complex<double>> least_squares::weights(size_t count) const
{
    std::vector<std::complex<double>> w(count);
    for (size_t k = count; k-- > 0;) {
        w[k] = conj(d_factor[d_size * d_size + k]);
        for (size_t i = k + 1; i < count; i++)
            w[k] -= conj(d_factor[i * d_size + k]) * w[i];
        w[k] /= d_factor[k * d_size + k].real();
    }
    return w;
}

} // namespace gr::tizx
