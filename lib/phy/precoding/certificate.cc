// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/precoding/certificate.h>
#include <gnuradio/tizx/phy/pulse_filter.h>

#include <algorithm>

namespace gr::tizx
{

constexpr float pilot_tolerance = 0.03f; // of the margin, plus half that of the pilot

TIZX_VECTORISED std::array<double, 2> rail_products(const sample* a, const sample* b, size_t n)
{
    double i = 0, q = 0;
    const float *x = rails(a), *y = rails(b);
#pragma omp simd reduction(+ : i, q)
    for (size_t k = 0; k < n; k++) {
        i += x[2 * k] * y[2 * k];
        q += x[2 * k + 1] * y[2 * k + 1];
    }
    return {i, q};
}

//! On each rail, of the samples that are neither free nor pilots.
TIZX_VECTORISED static std::array<float, 2> least_margins(const sample* target, const bool* exact,
                                                          const sample* received, size_t n)
{
    float i = INFINITY, q = INFINITY;
    const float *goal = rails(target), *y = rails(received);
    const std::vector<char> none(exact ? 0 : n);
    const char* pilot = exact ? reinterpret_cast<const char*>(exact) : none.data();
#pragma omp simd reduction(min : i, q)
    for (size_t k = 0; k < n; k++) {
        const float a = goal[2 * k] * y[2 * k], b = goal[2 * k + 1] * y[2 * k + 1];
        i = ((goal[2 * k] != 0) & !pilot[k] & (a < i)) ? a : i;
        q = ((goal[2 * k + 1] != 0) & !pilot[k] & (b < q)) ? b : q;
    }
    return {i, q};
}

std::array<certificate, 2> certify_rails(const sample* target, const bool* exact,
                                         const sample* received, const sample* multipliers,
                                         size_t n, float rounding)
{
    const auto least = least_margins(target, exact, received, n);
    const auto gains = rail_products(multipliers, target, n);
    const float *goal = rails(target), *y = rails(received);
    std::array<certificate, 2> both;
    for (size_t rail = 0; rail < 2; rail++) {
        // With pilots, a margin above 1 is theirs to keep.
        float margin = std::min(least[rail] - rounding, exact ? 1.f : INFINITY);
        for (size_t i = rail; exact && i < 2 * n; i += 2)
            if (exact[i / 2] && !(std::fabs(y[i] / margin - goal[i]) <
                                  pilot_tolerance * (1 + std::fabs(goal[i]) / 2)))
                margin = 0;
        both[rail] = {margin, 0, gains[rail], 0};
    }
    return both;
}

certificate certify_users(const admm_problem& problem, const sample* received,
                          const sample* multipliers, double energy, double dual_energy)
{
    certificate all{INFINITY, energy, 0, dual_energy};
    const size_t n = problem.n;
    samples y(n);
    for (size_t u = 0; u < problem.levels.size(); u++, received += n, multipliers += n) {
        const float level = problem.levels[u];
        const sample* target = problem.target + u * n;
        std::transform(received, received + n, y.begin(), [=](sample x) { return x / level; });
        for (const certificate& rail :
             certify_rails(target, problem.exact ? problem.exact + u * n : nullptr, y.data(),
                           multipliers, n, 3e-7f * largest_magnitude(y.data(), n))) {
            all.margin = problem.penalty_weights.empty() ? std::min(all.margin, rail.margin) : 1;
            all.dual_gain += level * rail.dual_gain;
        }
        for (size_t i = 0; i < 2 * n && !problem.penalty_weights.empty(); i++) {
            const float miss = level * std::max(1 - rails(y.data())[i] * rails(target)[i], 0.f);
            all.energy += problem.penalty_weights[u] * miss * miss;
            all.dual_energy +=
                rails(multipliers)[i] * rails(multipliers)[i] / problem.penalty_weights[u];
        }
    }
    return all;
}

} // namespace gr::tizx
