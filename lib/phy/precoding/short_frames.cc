// SPDX-License-Identifier: GPL-3.0-or-later
#include "admm_step.h"
#include <gnuradio/tizx/phy/precoding/certificate.h>
#include <gnuradio/tizx/phy/precoding/short_frames.h>

#include <algorithm>
#include <array>
#include <utility>

namespace gr::tizx
{
namespace
{

constexpr size_t width = lane_matrix::width, tile = lane_matrix::tile;
constexpr size_t batch = 256; // frames whose weights stay in the cache
constexpr int check_every = 6, most_checks = 40;
constexpr float stiffness = 1.15f;   // times the rho of long frames
constexpr float tolerance = 0.0107f; // in amplitude; the certificate allows 0.0113

using rail_lanes = float[short_frames::longest + tile][width];
using by_lane = std::array<float, width>;

//! (1 + rho K)^-1 by Gauss-Jordan, which needs no pivots for a positive definite matrix.
std::vector<double> damping(const std::vector<float>& autocorrelation, size_t n, double rho)
{
    std::vector<double> m(n * n);
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < n; k++)
            if (const size_t lag = i > k ? i - k : k - i; lag < autocorrelation.size())
                m[i * n + k] = (i == k) + rho * autocorrelation[lag];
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

TIZX_VECTORISED void multiply(const float* entries, const std::vector<size_t>& spans,
                              const lanes* in, lanes* out)
{
    for (size_t t = 0; t < spans.size(); t += 2, out += 2 * tile) {
        lanes sums[2 * tile] = {};
        for (size_t k = spans[t]; k < spans[t + 1]; k++, entries += tile)
#pragma GCC unroll 16
            for (size_t i = 0; i < 2 * tile; i++)
                sums[i] += entries[i / 2] * in[2 * k + i % 2];
#pragma GCC unroll 16
        for (size_t i = 0; i < 2 * tile; i++)
            out[i] = sums[i];
    }
}

struct alignas(64) iterates {
    rail_lanes target, state, reflected, filtered;
};

//! Some iterations. Returns the amplitude by which each rail would then exceed its optimum.
TIZX_VECTORISED by_lane iterate(const lane_matrix& even, const lane_matrix& odd, size_t n,
                                iterates& x)
{
    alignas(64) rail_lanes parts[4];
    const size_t half = (n + 1) / 2;
    for (int round = 0; round < check_every; round++) {
        for (size_t i = 0; i < n; i++)
#pragma omp simd
            for (size_t j = 0; j < width; j++) {
                x.state[i][j] = relax(x.state[i][j], x.reflected[i][j], x.filtered[i][j]);
                const float goal = x.target[i][j];
                x.reflected[i][j] = reflect(x.state[i][j], lower_limit(goal), upper_limit(goal));
            }
        for (size_t i = 0; i < half; i++)
#pragma omp simd
            for (size_t j = 0; j < width; j++) {
                parts[0][i][j] = x.reflected[i][j] + x.reflected[n - 1 - i][j];
                parts[1][i][j] = x.reflected[i][j] - x.reflected[n - 1 - i][j];
            }
        even.apply(parts[0][0], parts[2][0]);
        odd.apply(parts[1][0], parts[3][0]);
        for (size_t i = 0; i < half; i++)
#pragma omp simd
            for (size_t j = 0; j < width; j++) {
                x.filtered[n - 1 - i][j] = parts[2][i][j] - parts[3][i][j];
                x.filtered[i][j] = parts[2][i][j] + parts[3][i][j];
            }
    }
    by_lane violation{}, slack{}, energy{}, excess;
    for (size_t i = 0; i < n; i++)
#pragma omp simd
        for (size_t j = 0; j < width; j++) {
            const float v = x.state[i][j], z = 0.5f * (v + x.reflected[i][j]), y = x.filtered[i][j];
            const float goal = x.target[i][j];
            const float miss = std::fabs(y - clip(y, lower_limit(goal), upper_limit(goal)));
            violation[j] = miss > violation[j] ? miss : violation[j];
            slack[j] += (z - v) * (y - z);
            energy[j] += (z - v) * z;
        }
    for (size_t j = 0; j < width; j++)
        excess[j] = violation[j] + slack[j] / energy[j];
    return excess;
}

//! The sum of a * b.
TIZX_VECTORISED by_lane products(const float* a, const float* b, size_t n)
{
    by_lane sum{};
    for (size_t i = 0; i < n * width; i += width)
#pragma omp simd
        for (size_t j = 0; j < width; j++)
            sum[j] += a[i + j] * b[i + j];
    return sum;
}

//! Among the samples that are not free.
TIZX_VECTORISED by_lane least_margins(const float* target, const float* received, size_t n)
{
    by_lane least;
    least.fill(INFINITY);
    for (size_t i = 0; i < n * width; i += width)
#pragma omp simd
        for (size_t j = 0; j < width; j++) {
            const float margin = target[i + j] * received[i + j];
            least[j] = ((target[i + j] != 0) & (margin < least[j])) ? margin : least[j];
        }
    return least;
}

} // namespace

lane_matrix::lane_matrix(size_t rows, size_t columns,
                         const std::function<double(size_t, size_t)>& entry)
{
    for (size_t top = 0; top < rows; top += tile) {
        const auto empty = [&](size_t k) {
            for (size_t i = top; i < std::min(top + tile, rows); i++)
                if (entry(i, k) != 0)
                    return false;
            return true;
        };
        size_t first = 0, last = columns;
        while (first < last && empty(first))
            first++;
        while (first < last && empty(last - 1))
            last--;
        d_spans.insert(d_spans.end(), {first, last});
        for (size_t k = first; k < last; k++)
            for (size_t i = top; i < top + tile; i++)
                d_entries.push_back(i < rows ? float(entry(i, k)) : 0);
    }
}

void lane_matrix::apply(const float* in, float* out) const
{
    multiply(d_entries.data(), d_spans, reinterpret_cast<const lanes*>(in),
             reinterpret_cast<lanes*>(out));
}

short_frames::short_frames(const std::vector<float>& taps, size_t step,
                           const std::vector<float>& autocorrelation, size_t n, float rho)
    : d_n(n), d_size((n - 1) * step + taps.size()), d_rho(stiffness * rho)
{
    const std::vector<double> inverse = damping(autocorrelation, n, d_rho);
    const auto part = [&](double parity) {
        const auto entry = [&](size_t i, size_t k) { return (i == k) - inverse[i * n + k]; };
        return lane_matrix((n + 1) / 2, (n + 1) / 2, [&](size_t i, size_t k) {
            const double share = 2 * k + 1 == n ? 4 : 2; // the middle is its own twin
            return (entry(i, k) + parity * entry(i, n - 1 - k)) / share;
        });
    };
    const auto tap = [&](size_t point, size_t k) {
        return k >= point * step && k - point * step < taps.size() ? taps[k - point * step] : 0;
    };
    d_even = part(1), d_odd = part(-1);
    d_receive = lane_matrix(n, d_size, tap);
    d_transmit = lane_matrix(d_size, n, [&](size_t k, size_t point) { return tap(point, k); });
}

//! Rail r of a batch lies in lane r % width of the n vectors from r / width * n on.
struct short_frames::settled {
    floats targets, weights, multipliers;
};

short_frames::settled short_frames::settle(const sample* targets, size_t frames,
                                           const warm_start& warm) const
{
    const size_t count = 2 * frames, size = (count + width - 1) / width * width * d_n;
    settled out{floats(size), floats(size), floats(size)};
    samples first(d_n);
    iterates x{};
    std::array<size_t, width> rail_in{};
    std::array<int, width> checks_left{}; // 0 in an idle lane
    const auto place = [&](size_t r) { return r / width * width * d_n + r % width; };

    const auto load = [&](size_t lane, size_t r) {
        const sample* target = targets + r / 2 * d_n;
        if (r % 2 == 0)
            warm.predict(target, d_n, first.data());
        float* kept = &out.targets[place(r)];
        for (size_t i = 0; i < d_n; i++) {
            x.target[i][lane] = kept[i * width] = rails(target)[2 * i + r % 2];
            const float start = rails(first.data())[2 * i + r % 2];
            // Three equal values are a step that goes nowhere.
            x.state[i][lane] = x.reflected[i][lane] = x.filtered[i][lane] = start;
        }
        rail_in[lane] = r, checks_left[lane] = most_checks;
    };
    const auto unload = [&](size_t lane) {
        for (size_t i = 0, k = place(rail_in[lane]); i < d_n; i++, k += width) {
            out.weights[k] = d_rho * (x.reflected[i][lane] - x.filtered[i][lane]);
            out.multipliers[k] = x.reflected[i][lane] - x.state[i][lane];
        }
        checks_left[lane] = 0;
    };

    for (size_t next = 0, done = 0; done < count;) {
        for (size_t lane = 0; lane < width && next < count; lane++)
            if (!checks_left[lane])
                load(lane, next++);
        const by_lane excess = iterate(d_even, d_odd, d_n, x);
        for (size_t lane = 0; lane < width; lane++)
            if (checks_left[lane] && (!--checks_left[lane] || excess[lane] < tolerance))
                unload(lane), done++;
    }
    return out;
}

std::vector<size_t> short_frames::solve(const sample* targets, size_t frames,
                                        const warm_start& warm, sample* waveforms) const
{
    std::vector<size_t> unsolved;
    floats wave((d_size + tile) * width), received((d_n + tile) * width);
    for (size_t first = 0; first < frames; first += batch) {
        const size_t count = std::min(batch, frames - first);
        const settled found = settle(targets + first * d_n, count, warm);
        for (size_t f = 0; f < count; f += width / 2) {
            const size_t k = 2 * f * d_n;
            const auto dual_gain = products(&found.multipliers[k], &found.targets[k], d_n);
            d_transmit.apply(&found.multipliers[k], wave.data());
            const auto dual_energy = products(wave.data(), wave.data(), d_size);
            d_transmit.apply(&found.weights[k], wave.data());
            const auto energy = products(wave.data(), wave.data(), d_size);
            d_receive.apply(wave.data(), received.data());
            const auto least = least_margins(&found.targets[k], received.data(), d_n);

            for (size_t lane = 0; lane < width && f + lane / 2 < count; lane += 2) {
                const auto scale = [&](size_t r) { // no sample exceeds the root of the energy
                    const certificate c{least[r] - 1e-6f * std::sqrt(energy[r]), energy[r],
                                        dual_gain[r], dual_energy[r]};
                    return c.holds() ? 1 / c.margin : 0;
                };
                const float i = scale(lane), q = scale(lane + 1);
                const size_t frame = first + f + lane / 2;
                if (!(i > 0 && q > 0))
                    unsolved.push_back(frame);
                for (size_t t = 0; t < d_size; t++)
                    waveforms[frame * d_size + t] = {i * wave[t * width + lane],
                                                     q * wave[t * width + lane + 1]};
            }
        }
    }
    return unsolved;
}

} // namespace gr::tizx
