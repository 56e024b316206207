// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/admm.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::tizx
{
namespace
{

constexpr float relaxation = 1.85f;
constexpr float unbounded = 1e30f;
constexpr int check_every = 4;

inline float clip(float x, float lower, float upper)
{
    x = x > lower ? x : lower;
    return x < upper ? x : upper;
}

//! The box, and a first guess: within a run a sample lies well beyond its margin, and between
//! two crossings it needs a large multiplier.
TIZX_VECTORISED void start(const float* __restrict goal, size_t n, float* __restrict lower,
                           float* __restrict upper, float* __restrict state,
                           float* __restrict reflected)
{
    for (size_t i = 2; i + 2 < n; i++) {
        const float neighbours = goal[i] * (clip(goal[i - 2], -1, 1) + clip(goal[i + 2], -1, 1));
        state[i] = goal[i] * neighbours * (neighbours > 0 ? 2.5f : 5.5f);
    }
    for (size_t i = 0; i < n; i++) {
        lower[i] = goal[i] > 0 ? goal[i] : -unbounded;
        upper[i] = goal[i] < 0 ? goal[i] : unbounded;
        reflected[i] = 2 * clip(state[i], lower[i], upper[i]) - state[i];
    }
}

TIZX_VECTORISED void advance(const float* __restrict y, const float* __restrict lower,
                             const float* __restrict upper, float* __restrict state,
                             float* __restrict reflected, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float v = state[i] + relaxation * (y[i] - clip(state[i], lower[i], upper[i]));
        state[i] = v;
        reflected[i] = 2 * clip(v, lower[i], upper[i]) - v;
    }
}

//! The amplitude by which y, once scaled to fit its box, would exceed the optimum: the worst
//! violation, plus the slack that is left at samples with a multiplier.
TIZX_VECTORISED float excess(const float* y, const float* lower, const float* upper,
                             const float* state, size_t n, bool alone)
{
    float violation = 0, slack = 0, energy = 1e-6f;
#pragma omp simd reduction(max : violation) reduction(+ : slack, energy)
    for (size_t i = 0; i < n; i++) {
        const float z = clip(state[i], lower[i], upper[i]);
        const float miss = std::fabs(y[i] - clip(y[i], lower[i], upper[i]));
        violation = miss > violation ? miss : violation;
        slack += (z - state[i]) * (y[i] - z);
        energy += (z - state[i]) * z;
    }
    // All blocks share one scale factor, so one cannot trade its own shortfall against it.
    return violation + (alone ? slack / energy : std::fabs(slack / energy));
}

//! Applies `shape` to the spectrum of an even sequence, given from lag 0 on.
template <class Shape>
auto of_spectrum(const std::vector<float>& lags, Shape shape)
{
    return [&lags, shape](double frequency) {
        return shape(std::max(even_response(lags, frequency), 0.));
    };
}

} // namespace

admm_filters::admm_filters(const std::vector<float>& autocorrelation, size_t size, float penalty)
    : rho(penalty),
      to_received(size,
                  of_spectrum(autocorrelation, [&](double s) { return rho * s / (1 + rho * s); })),
      to_weights(size, of_spectrum(autocorrelation, [&](double s) { return rho / (1 + rho * s); }))
{
}

admm::admm(const admm_filters& filters, size_t halo, const sample* target, const bool* exact,
           size_t n)
    : d_filters(filters), d_n(n), d_halo(halo), d_filtered(filters.to_received.size())
{
    // In blocks: silence one window wide, free samples one halo wide, the frame, and back.
    const size_t window = filters.to_received.size(), stride = window - 2 * halo;
    d_blocks = halo ? (n + 2 * halo + stride - 1) / stride : 1;
    d_first = halo ? window + halo : (window - n) / 2;
    const size_t size = halo ? d_blocks * stride + 2 * window : window;
    d_lower.assign(size, {-unbounded, -unbounded});
    d_upper.assign(size, {unbounded, unbounded});
    d_state.resize(size);
    d_reflected.resize(size);

    start(rails(target), 2 * n, rails(&d_lower[d_first]), rails(&d_upper[d_first]),
          rails(&d_state[d_first]), rails(&d_reflected[d_first]));
    for (size_t i = 0, k = d_first; exact && i < n; i++, k++)
        if (exact[i])
            d_lower[k] = d_upper[k] = d_state[k] = d_reflected[k] = target[i];
}

const sample* admm::filter(size_t start, const ring_filter& response, size_t halo)
{
    response.apply(&d_reflected[start - halo], d_filtered.data());
    return &d_filtered[halo];
}

bool admm::settle(float tolerance, int limit)
{
    const size_t window = d_filters.to_received.size(), stride = window - 2 * d_halo;
    // Entry b + 1 is block b. A resting block is looked at again whenever a neighbour has moved.
    std::vector<char> moving(d_blocks + 2, 1), moved;
    moving.front() = moving.back() = 0;
    // Called again, the estimate was too hopeful: be stricter, and make some progress first.
    const int first = d_iterations;
    for (; d_iterations < limit; d_iterations++) {
        const bool check = d_iterations > first && d_iterations % check_every == 0;
        if (check)
            moved = moving;
        for (size_t b = 0; b < d_blocks; b++) {
            if (!moving[b + 1] && !(check && (moved[b] || moved[b + 2])))
                continue;
            const size_t start = d_halo ? window + b * stride : 0;
            const float* y = rails(filter(start, d_filters.to_received, d_halo));
            const float *lower = rails(&d_lower[start]), *upper = rails(&d_upper[start]);
            float* state = rails(&d_state[start]);
            if (check)
                moving[b + 1] =
                    !(excess(y, lower, upper, state, 2 * stride, !d_halo && !first) < tolerance);
            if (moving[b + 1])
                advance(y, lower, upper, state, rails(&d_reflected[start]), 2 * stride);
        }
        if (check && std::none_of(moving.begin(), moving.end(), [](char m) { return m; }))
            return true;
    }
    return false;
}

samples admm::weights(size_t reach)
{
    // This filter has longer tails than the iteration's, hence the wider halo.
    const size_t window = d_filters.to_received.size(), halo = d_halo ? 3 * window / 8 : 0;
    const size_t stride = window - 2 * halo;
    const size_t from = std::max(d_first, reach + halo) - reach;
    const size_t to = std::min(d_first + d_n + reach, d_state.size() - (halo ? window : 0));
    samples out(d_n + 2 * reach);
    for (size_t start = from / stride * stride; start < to; start += stride) {
        const sample* w = filter(start, d_filters.to_weights, halo);
        for (size_t i = std::max(start, from); i < std::min(start + stride, to); i++)
            out[i + reach - d_first] = w[i - start];
    }
    return out;
}

samples admm::multipliers(size_t reach) const
{
    // 2 z - v less v is twice z - v, and exactly zero wherever the clip did nothing.
    samples out(d_n + 2 * reach);
    for (size_t i = 0; i < d_n; i++)
        out[reach + i] = d_filters.rho / 2 * (d_reflected[d_first + i] - d_state[d_first + i]);
    return out;
}

} // namespace gr::tizx
