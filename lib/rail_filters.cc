// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/rail_filters.h>

#include <algorithm>
#include <utility>

namespace gr::tizx
{
namespace
{

constexpr size_t tile = 16; // rows whose sums stay in registers

double damping(const std::vector<float>& lags, double rho, double frequency)
{
    return 1 / (1 + rho * std::max(even_response(lags, frequency), 0.));
}

//! (1 + rho K)^-1 by Gauss-Jordan, which needs no pivots for a positive definite matrix.
std::vector<double> dense_damping(const std::vector<float>& lags, size_t n, double rho)
{
    std::vector<double> m(n * n);
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < n; k++)
            if (const size_t lag = i > k ? i - k : k - i; lag < lags.size())
                m[i * n + k] = (i == k) + rho * lags[lag];
    for (size_t i = 0; i < n; i++) {
        const double scale = 1 / std::exchange(m[i * n + i], 1);
        for (size_t k = 0; k < n; k++)
            m[i * n + k] *= scale;
        for (size_t row = 0; row < n; row++) {
            const double factor = row == i ? 0 : std::exchange(m[row * n + i], 0);
            for (size_t k = 0; k < n; k++)
                m[row * n + k] -= factor * m[i * n + k];
        }
    }
    return m;
}

TIZX_VECTORISED void multiply(const float* matrix, const sample* in, size_t n, sample* out)
{
    constexpr size_t count = tile * sizeof(float) / sizeof(lanes);
    const size_t half = (n + 1) / 2;
    float parts[2][dense_filters::longest];
    for (size_t k = 0; k < half; k += 4) { // it may read past the middle, but not past the end
        const lanes a = *reinterpret_cast<const lanes*>(in + k);
        const lanes x = *reinterpret_cast<const lanes*>(in + n - 4 - k);
        const lanes b = {x[6], x[7], x[4], x[5], x[2], x[3], x[0], x[1]};
        *reinterpret_cast<lanes*>(parts[0] + 2 * k) = a + b;
        *reinterpret_cast<lanes*>(parts[1] + 2 * k) = a - b;
    }
    for (size_t first = 0; first < half; first += tile) {
        lanes sums[2][2][count] = {}; // by part and rail
        for (size_t k = 0; k < half; k++, matrix += 2 * tile)
#pragma GCC unroll 4
            for (size_t j = 0; j < 2 * count; j++) {
                const lanes column = reinterpret_cast<const lanes*>(matrix)[j];
                sums[j / count][0][j % count] += parts[j / count][2 * k] * column;
                sums[j / count][1][j % count] += parts[j / count][2 * k + 1] * column;
            }
            // Rows beyond the middle hold the same values again, so tiles may overlap.
#pragma GCC unroll 2
        for (size_t j = 0; j < count; j++) {
            const lanes i = sums[0][0][j] + sums[1][0][j], q = sums[0][1][j] + sums[1][1][j];
            const lanes a = sums[0][0][j] - sums[1][0][j], b = sums[0][1][j] - sums[1][1][j];
            lanes* ahead = reinterpret_cast<lanes*>(out + first + 8 * j);
            lanes* behind = reinterpret_cast<lanes*>(out + n - first - 8 * (j + 1));
            ahead[0] = lanes{i[0], q[0], i[1], q[1], i[2], q[2], i[3], q[3]};
            ahead[1] = lanes{i[4], q[4], i[5], q[5], i[6], q[6], i[7], q[7]};
            behind[0] = lanes{a[7], b[7], a[6], b[6], a[5], b[5], a[4], b[4]};
            behind[1] = lanes{a[3], b[3], a[2], b[2], a[1], b[1], a[0], b[0]};
        }
    }
}

} // namespace

ring_filters::ring_filters(const std::vector<float>& lags, size_t ring, float penalty)
    : admm_filters(ring, 1, penalty),
      d_received(ring, [&](double f) { return 1 - damping(lags, rho, f); }),
      d_weights(ring, [&](double f) { return rho * damping(lags, rho, f); })
{
}

void ring_filters::apply(response wanted, const sample* in, size_t, const float*, sample* out) const
{
    (wanted == to_received ? d_received : d_weights).apply(in, out);
}

dense_filters::dense_filters(const std::vector<float>& lags, size_t n, float penalty)
    : admm_filters(n, 1, penalty)
{
    const std::vector<double> inverse = dense_damping(lags, n, rho);
    for (const response wanted : {to_received, to_weights}) {
        const auto entry = [&](size_t i, size_t k) {
            return wanted == to_weights ? rho * inverse[i * n + k] : (i == k) - inverse[i * n + k];
        };
        for (size_t first = 0; 2 * first < n; first += tile)
            for (size_t k = 0; 2 * k < n; k++)
                for (const double parity : {1, -1})
                    for (size_t i = first; i < first + tile; i++) {
                        const double share = 2 * k + 1 == n ? 4 : 2; // the middle is its own twin
                        d_matrices[wanted].push_back(
                            float((entry(i, k) + parity * entry(i, n - 1 - k)) / share));
                    }
    }
}

void dense_filters::apply(response wanted, const sample* in, size_t, const float*,
                          sample* out) const
{
    multiply(d_matrices[wanted].data(), in, size, out);
}

} // namespace gr::tizx
