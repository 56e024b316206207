// SPDX-License-Identifier: GPL-3.0-or-later
#include "admm_step.h"
#include <gnuradio/tizx/phy/precoding/warm_start.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

namespace gr::tizx
{
namespace
{

constexpr size_t side = 6; // neighbours on each side that the warm start looks at

//! For each rail of each sample, a bit for each neighbour of the other sign.
TIZX_VECTORISED std::vector<uint32_t> contexts(const sample* target, size_t n)
{
    floats padded(2 * side);
    padded.reserve(2 * n + 4 * side);
    padded.insert(padded.end(), rails(target), rails(target + n));
    padded.resize(padded.size() + 2 * side);
    std::vector<uint32_t> found(2 * n);
    for (size_t i = 0; i < 2 * n; i++) {
        uint32_t bits = 0;
#pragma GCC unroll 12
        for (size_t k = 0; k < 2 * side; k++)
            bits |= uint32_t(padded[i + 2 * side] * padded[i + 2 * (k + (k >= side))] < 0) << k;
        found[i] = bits;
    }
    return found;
}

constexpr size_t group = 16, half_length = 2 * group; // a pulse is cut off there
constexpr float overshoot = 1.8f, pilot_room = 0.015f;
constexpr int most_rounds = 60;

//! One rail, with `half_length` samples of room before and after. `lower` and `upper` are its box.
TIZX_VECTORISED void lift(const float* pulse, const float* lower, const float* upper, size_t groups,
                          float tolerance, float* __restrict y, float* weights)
{
    std::vector<char> candidate(groups + 2, 1);
    for (int round = 0, steps = 1; steps && round < most_rounds; round++) {
        steps = 0;
        for (size_t g = 0; g < groups; g++) {
            if (!std::exchange(candidate[g + 1], 0))
                continue;
            uint32_t misses = 0;
#pragma omp simd reduction(| : misses)
            for (uint32_t k = 0; k < group; k++) {
                const size_t i = g * group + k;
                misses |= uint32_t((y[i] < lower[i] - tolerance) | (y[i] > upper[i] + tolerance))
                          << k;
            }
            if (misses)
                candidate[g] = candidate[g + 1] = candidate[g + 2] = 1;
            // A step mostly upsets the next sample, so that is looked at too.
            for (; misses; misses &= misses - 1) {
                const size_t k = __builtin_ctz(misses), i = g * group + k;
                const float miss = std::min(std::max(y[i], lower[i]), upper[i]) - y[i];
                if (std::fabs(miss) <= tolerance)
                    continue;
                const float step = overshoot * (miss - std::copysign(tolerance / 2, miss));
                // Whole groups, so that each load meets the store before it.
                lanes* near = reinterpret_cast<lanes*>(y + g * group - half_length);
#pragma GCC unroll 10
                for (size_t j = 0; j < (2 * half_length + group) * sizeof(float) / sizeof(lanes);
                     j++)
                    near[j] += step * reinterpret_cast<const lanes*>(pulse + group - k)[j];
                weights[2 * i] += step;
                misses |= (2u << k) & ((1u << group) - 1);
                steps++;
            }
        }
    }
}

} // namespace

warm_start::warm_start(const sample* target, const sample* state, size_t n) : d_table(1 << 2 * side)
{
    std::vector<float> counts(d_table.size(), 1e-9f);
    const auto found = contexts(target, n);
    for (size_t i = 0; i < 2 * n; i++) {
        d_table[found[i]] += rails(state)[i] * rails(target)[i];
        counts[found[i]]++;
    }
    for (size_t k = 0; k < d_table.size(); k++)
        d_table[k] /= counts[k];
}

void warm_start::predict(const sample* target, size_t n, sample* state) const
{
    const auto found = contexts(target, n);
    for (size_t i = 0; i < 2 * n; i++)
        rails(state)[i] = d_table[found[i]] * rails(target)[i];
}

void polish(const std::vector<float>& autocorrelation, const sample* target, const bool* exact,
            const sample* received, size_t n, float tolerance, sample* weights)
{
    float pulse[2 * (half_length + group) + 1] = {};
    for (size_t k = 0; k < std::min(autocorrelation.size(), half_length + group); k++)
        pulse[half_length + group + k] = pulse[half_length + group - k] = autocorrelation[k];
    const size_t groups = (n + group - 1) / group, size = groups * group;
    floats arrays(3 * size + 2 * half_length);
    float *lower = arrays.data(), *upper = lower + size, *y = upper + size + half_length;
    std::fill(lower + n, lower + size, -unbounded);
    std::fill(upper + n, upper + size, unbounded);
    for (size_t rail = 0; rail < 2; rail++) {
        const float *goal = rails(target) + rail, *seen = rails(received) + rail;
        for (size_t i = 0; i < n; i++) {
            lower[i] = lower_limit(goal[2 * i]);
            upper[i] = upper_limit(goal[2 * i]);
            y[i] = seen[2 * i];
        }
        for (size_t i = 0; exact && i < n; i++)
            if (exact[i])
                lower[i] = goal[2 * i] - pilot_room, upper[i] = goal[2 * i] + pilot_room;
        lift(pulse, lower, upper, groups, tolerance, y, rails(weights) + rail);
    }
}

} // namespace gr::tizx
