// SPDX-License-Identifier: GPL-3.0-or-later
#include "admm_step.h"
#include <gnuradio/tizx/phy/precoding/admm.h>

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

constexpr int check_every = 4;

//! Within a run a sample lies well beyond its margin, and between two crossings it needs a large
//! multiplier.
TIZX_VECTORISED void cold_start(const float* __restrict goal, size_t n, float* __restrict state)
{
    for (size_t i = 2; i + 2 < n; i++) {
        const float neighbours = goal[i] * (clip(goal[i - 2], -1, 1) + clip(goal[i + 2], -1, 1));
        state[i] = goal[i] * neighbours * (neighbours > 0 ? 2.5f : 5.5f);
    }
}

TIZX_VECTORISED void start(const float* __restrict goal, size_t n, float softness,
                           float* __restrict lower, float* __restrict upper,
                           const float* __restrict state, float* __restrict reflected)
{
    for (size_t i = 0; i < n; i++) {
        lower[i] = lower_limit(goal[i]);
        upper[i] = upper_limit(goal[i]);
        reflected[i] = reflect(state[i], lower[i], upper[i], softness);
    }
}

TIZX_VECTORISED void advance(const float* __restrict y, const float* __restrict lower,
                             const float* __restrict upper, float softness, float* __restrict state,
                             float* __restrict reflected, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        state[i] = relax(state[i], reflected[i], y[i]);
        reflected[i] = reflect(state[i], lower[i], upper[i], softness);
    }
}

struct residuals {
    float violation; // the worst, of the box
    float distance;  // the worst, from z
    float slack;     // that is left at samples with a multiplier
    float scatter;   // the same, whatever its sign
    float energy;
};

TIZX_VECTORISED residuals measure(const float* y, const float* lower, const float* upper,
                                  const float* state, const float* reflected, size_t n)
{
    float violation = 0, distance = 0, slack = 0, scatter = 0, energy = 0;
#pragma omp simd reduction(max : violation, distance) reduction(+ : slack, scatter, energy)
    for (size_t i = 0; i < n; i++) {
        const float z = 0.5f * (state[i] + reflected[i]);
        const float miss = std::fabs(y[i] - clip(y[i], lower[i], upper[i]));
        violation = miss > violation ? miss : violation;
        distance = std::fabs(y[i] - z) > distance ? std::fabs(y[i] - z) : distance;
        slack += (z - state[i]) * (y[i] - z);
        scatter += std::fabs((z - state[i]) * (y[i] - z));
        energy += (z - state[i]) * z;
    }
    return {violation, distance, slack, scatter, energy};
}

} // namespace

admm::admm(const admm_filters& filters, size_t overlap, const admm_problem& problem)
    : d_filters(&filters), d_n(problem.n), d_overlap(overlap), d_polished(problem.polished),
      d_levels(problem.levels), d_spares(problem.spares), d_filtered(filters.rows * filters.size),
      d_previous(d_filtered.size())
{
    // In blocks: silence one window wide, free samples one overlap wide, the frame, and back.
    const size_t window = filters.size, stride = window - 2 * overlap;
    d_blocks = overlap ? (d_n + 2 * overlap + stride - 1) / stride : 1;
    d_first = overlap ? window + overlap : (window - d_n) / 2;
    d_pitch = overlap ? d_blocks * stride + 2 * window : window;
    d_lower.assign(rows() * d_pitch, {-unbounded, -unbounded});
    d_upper.assign(rows() * d_pitch, {unbounded, unbounded});
    d_state.resize(rows() * d_pitch);
    d_reflected.resize(rows() * d_pitch);

    for (size_t u = 0; u < rows(); u++) {
        const auto& penalty_weights = problem.penalty_weights;
        d_softnesses.push_back(
            penalty_weights.empty() ? 1 : penalty_weights[u] / (penalty_weights[u] + filters.rho));
        const sample* target = problem.target + u * d_n;
        const size_t k = u * d_pitch + d_first;
        if (problem.warm)
            std::copy_n(problem.warm + u * d_n, d_n, &d_state[k]);
        else
            cold_start(rails(target), 2 * d_n, rails(&d_state[k]));
        start(rails(target), 2 * d_n, d_softnesses[u], rails(&d_lower[k]), rails(&d_upper[k]),
              rails(&d_state[k]), rails(&d_reflected[k]));
        for (size_t i = 0; problem.exact && i < d_n; i++)
            if (problem.exact[u * d_n + i])
                d_lower[k + i] = d_upper[k + i] = d_state[k + i] = d_reflected[k + i] = target[i];
    }
}

void admm::filter(size_t start, admm_filters::response wanted, size_t overlap)
{
    d_filters->apply(wanted, &d_reflected[start - overlap], d_pitch, d_levels.data(),
                     d_filtered.data());
}

//! The amplitude by which y, once scaled to fit its box, would exceed the optimum.
float admm::excess(size_t start, size_t count, bool alone) const
{
    float worst = 0, slack = 0, energy = 1e-6f;
    for (size_t u = 0, k = start; u < rows(); u++, k += d_pitch) {
        const residuals r =
            measure(rails(&d_filtered[u * d_filters->size + d_overlap]), rails(&d_lower[k]),
                    rails(&d_upper[k]), rails(&d_state[k]), rails(&d_reflected[k]), 2 * count);
        if (d_polished) // what is short will be lifted, and what is beyond its margin stays so
            return std::max(r.violation / 20, (r.scatter + 0.75f * r.slack) / (r.energy + 1e-6f));
        worst =
            std::max(worst, d_softnesses[u] < 1 ? r.distance
                                                : (r.violation - d_spares[u]) / (1 - d_spares[u]));
        slack += d_levels[u] * d_levels[u] * r.slack;
        energy += d_levels[u] * d_levels[u] * r.energy;
    }
    // All blocks share one scale factor, so one cannot trade its own shortfall against it.
    return worst + (alone ? slack / energy : std::fabs(slack / energy));
}

bool admm::settle(float tolerance, int limit)
{
    const size_t window = d_filters->size, stride = window - 2 * d_overlap;
    // Entry b + 1 is block b. A resting block is looked at again whenever a neighbour has moved.
    std::vector<char> moving(d_blocks + 2, 1), moved;
    moving.front() = moving.back() = 0;
    // Called again, the estimate was too hopeful: be stricter, and make some progress first.
    const int first = d_iterations;
    int every = check_every;
    for (; d_iterations < limit; d_iterations++) {
        const bool check = d_iterations > first && d_iterations % every == 0;
        if (check)
            moved = moving;
        for (size_t b = 0; b <= d_blocks; b++) {
            const size_t start = d_overlap ? window + b * stride : 0;
            if (b < d_blocks && (moving[b + 1] || (check && (moved[b] || moved[b + 2])))) {
                filter(start, admm_filters::to_received, d_overlap);
                if (check) {
                    const float left = excess(start, stride, !d_overlap && !first);
                    moving[b + 1] = !(left < tolerance);
                    // A frame on its own is looked at the more often, the nearer it is.
                    every = d_overlap                 ? every
                            : left < 1.3f * tolerance ? 1
                            : left < 3 * tolerance    ? 4
                                                      : 8;
                }
            }
            // The block before moves only now. Seen half updated, a joint starts to oscillate.
            for (size_t u = 0; u < rows() && moving[b]; u++) {
                const size_t k = u * d_pitch + (d_overlap ? start - stride : 0);
                advance(rails(&d_previous[u * window + d_overlap]), rails(&d_lower[k]),
                        rails(&d_upper[k]), d_softnesses[u], rails(&d_state[k]),
                        rails(&d_reflected[k]), 2 * stride);
            }
            d_filtered.swap(d_previous);
        }
        if (check && std::none_of(moving.begin(), moving.end(), [](char m) { return m; }))
            return true;
    }
    return false;
}

void admm::retune(const admm_filters& filters)
{
    const float ratio = d_filters->rho / filters.rho;
    for (size_t k = 0; k < d_state.size(); k++) {
        const sample z = 0.5f * (d_state[k] + d_reflected[k]), pull = ratio * (z - d_state[k]);
        d_state[k] = z - pull;
        d_reflected[k] = z + pull;
    }
    d_filters = &filters;
}

samples admm::weights(size_t half_length)
{
    // This filter has longer tails than the iteration's, hence the wider overlap.
    const size_t window = d_filters->size,
                 overlap = d_overlap ? std::min(5 * d_overlap / 2, 3 * window / 8) : 0;
    const size_t stride = window - 2 * overlap, length = d_n + 2 * half_length;
    const size_t from = std::max(d_first, half_length + overlap) - half_length;
    const size_t to = std::min(d_first + d_n + half_length, d_pitch - (overlap ? window : 0));
    samples out(rows() * length);
    // Blocks disagree mostly outside the band, and a hard joint would spread that into it.
    const size_t first = from / stride * stride, fade = overlap / 4;
    for (size_t start = first; start < to; start += stride) {
        filter(start, admm_filters::to_weights, overlap);
        const size_t begin = std::max(start == first ? start : start - fade, from);
        for (size_t u = 0; u < rows(); u++)
            for (size_t i = begin; i < std::min(start + stride, to); i++) {
                sample& weight = out[u * length + i + half_length - d_first];
                const sample next = d_levels[u] * d_filtered[u * window + overlap + i - start];
                const float old = i < start ? float(start - i) / fade : 0;
                weight = next + old * old * (3 - 2 * old) * (weight - next);
            }
    }
    return out;
}

samples admm::multipliers(size_t half_length) const
{
    const size_t length = d_n + 2 * half_length;
    samples out(rows() * length);
    for (size_t u = 0; u < rows(); u++)
        for (size_t i = 0, k = u * d_pitch + d_first; i < d_n; i++, k++)
            out[u * length + half_length + i] =
                d_levels[u] * d_filters->rho / 2 * (d_reflected[k] - d_state[k]);
    return out;
}

} // namespace gr::tizx
