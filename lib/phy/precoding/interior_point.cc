// SPDX-License-Identifier: GPL-3.0-or-later
#include "interior_point.h"
#include "banded_cholesky.h"
#include "vectorised.h"

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

constexpr int most_steps = 80;
constexpr float tolerance = 0.0105f; // in amplitude; the certificate allows 0.0113
constexpr float hopeless = 1e6f;     // float32 cannot carry a margin of 1 on such weights
constexpr float faint = 2e-5f;       // of K's diagonal
// A search over random data found these, and the number of steps hardly depends on them.
constexpr float first_weight = 300, first_slack = 2, near_margin = 8, to_boundary = 0.99f;

constexpr int chunk = 64; // samples whose sums stay in registers

//! y = K w for weights `at` some samples. `lag` points at lag 0, amid zeros beyond `half_length`.
TIZX_VECTORISED void superpose(const float* lag, int half_length, const std::vector<int>& at,
                               const float* w, floats& y)
{
    for (size_t first = 0, i = 0; i < y.size(); i += chunk) {
        lanes sums[chunk / 8] = {};
        while (first < at.size() && at[first] + half_length < int(i))
            first++;
        for (size_t k = first; k < at.size() && at[k] - half_length < int(i) + chunk; k++)
#pragma GCC unroll 8
            for (int v = 0; v < chunk / 8; v++)
                sums[v] += w[at[k]] * reinterpret_cast<const lanes*>(lag + (int(i) - at[k]))[v];
#pragma GCC unroll 8
        for (int v = 0; v < chunk / 8; v++)
            reinterpret_cast<lanes*>(&y[i])[v] = sums[v];
    }
}

//! Returns the least margin, and marks the unconstrained samples where it dips near to 1.
TIZX_VECTORISED float margins(const floats& signs, const floats& received, const floats& slacks,
                              std::vector<char>& marks)
{
    const float *c = signs.data(), *y = received.data(), *slack = slacks.data();
    char* __restrict dips = marks.data();
    const size_t n = marks.size();
    float least = INFINITY;
#pragma omp simd reduction(min : least)
    for (size_t i = 0; i < n; i++)
        least = ((c[i] != 0) & (c[i] * y[i] < least)) ? c[i] * y[i] : least;
#pragma omp simd
    for (size_t i = 1; i < n - 1; i++)
        dips[i] = (slack[i] == 0) & (c[i] * y[i] < near_margin) & (c[i] * y[i] <= c[i] * y[i - 1]) &
                  (c[i] * y[i] < c[i] * y[i + 1]);
    return least;
}

//! The constrained samples, side by side. A pilot has a sign of 0, a size of 1 and no slack.
struct newton_system {
    floats sign, size, slack, miss; // size is the weight's, and miss is target - K w
    floats step, slack_step;
    float gap; // the sum of size * slack

    //! Steps towards size * slack = `aim`, and returns the length at which one of them reaches 0.
    TIZX_VECTORISED float solve(const banded_cholesky& matrix, const floats& aim)
    {
        const size_t n = sign.size();
#pragma omp simd
        for (size_t k = 0; k < n; k++)
            step[k] = miss[k] + sign[k] * aim[k] / size[k];
        matrix.solve(step.data());
        float shrink = 1e-9f;
#pragma omp simd reduction(max : shrink)
        for (size_t k = 0; k < n; k++) {
            const float growth = sign[k] * step[k] / size[k];
            slack_step[k] = sign[k] * sign[k] * aim[k] / size[k] - slack[k] * (1 + growth);
            const float most = -std::min(growth, slack_step[k] / (slack[k] + 1e-30f));
            shrink = most > shrink ? most : shrink;
        }
        return 1 / shrink;
    }
};

} // namespace

void interior_point(const std::vector<float>& autocorrelation, const float* target,
                    const bool* exact, size_t n, bool thorough, float* weights)
{
    const int half_length = int(autocorrelation.size()) - 1;
    floats lags(2 * (half_length + chunk) + 1), y((n + chunk - 1) / chunk * chunk), w(n), slack(n);
    float* lag = &lags[half_length + chunk];
    for (int k = -half_length; k <= half_length; k++)
        lag[k] = autocorrelation[std::abs(k)];
    std::vector<float> band = autocorrelation;
    while (!thorough && std::fabs(band.back()) < faint * band[0])
        band.pop_back();
    const float ridge = (thorough ? 0.02f : 0.6f) * faint * band[0];

    floats goal(n), sign(n);
    std::vector<int> at;
    for (size_t i = 0; i < n; i++) {
        const bool pilot = exact && exact[i];
        goal[i] = target[2 * i], sign[i] = pilot ? 0 : goal[i];
        if (pilot || (goal[i] && (!i || i + 1 == n || target[2 * i - 2] != target[2 * i + 2] ||
                                  target[2 * i - 2] != goal[i])))
            at.push_back(int(i)), w[i] = first_weight * sign[i], slack[i] = !pilot * first_slack;
    }

    banded_cholesky matrix;
    newton_system s;
    std::vector<char> dips(n);
    for (size_t steps = 0, assigned = 0; steps < most_steps; steps++) {
        superpose(lag, half_length, at, w.data(), y);
        double gain = 0, energy = 0, gap = 0;
        const float least = std::min(exact ? 1 : INFINITY, margins(sign, y, slack, dips));
        float largest = 0, pilot_error = 0;
        for (const int i : at) {
            gain += w[i] * goal[i], energy += w[i] * y[i], gap += sign[i] * w[i] * slack[i];
            largest = std::max(largest, std::fabs(w[i]));
            pilot_error = std::max(pilot_error, sign[i] ? 0 : std::fabs(y[i] - goal[i]));
        }
        if (!(largest < hopeless) ||
            (gain > 0 && energy < (1 + tolerance) * least * gain && pilot_error < tolerance))
            break;

        const float mean_gap = float(gap) / float(at.size());
        for (auto dip = dips.begin();
             steps > 1 && (dip = std::find(dip, dips.end(), 1)) != dips.end(); dip++) {
            const int i = int(dip - dips.begin());
            slack[i] = std::max(std::fabs(sign[i] * y[i] - 1), 0.5f);
            w[i] = sign[i] * mean_gap / slack[i];
            at.push_back(i);
        }
        const size_t count = at.size();
        if (count > assigned) {
            const std::vector<int> added(at.begin() + assigned, at.end());
            floats more(y.size());
            if (steps)
                superpose(lag, half_length, added, w.data(), more);
            std::transform(y.begin(), y.end(), more.begin(), y.begin(), std::plus());
            std::inplace_merge(at.begin(), at.begin() + assigned, at.end());
            matrix.assign(band, at);
            assigned = count;
        }

        floats aim(count);
        s = {aim, aim, aim, aim, floats(count + banded_cholesky::tile), aim, 0};
        for (size_t k = 0; k < count; k++) {
            const int i = at[k];
            s.sign[k] = sign[i], s.size[k] = sign[i] ? sign[i] * w[i] : 1, s.slack[k] = slack[i];
            s.miss[k] = goal[i] - y[i], s.step[k] = ridge + s.slack[k] / s.size[k];
            s.gap += s.size[k] * s.slack[k];
        }
        matrix.factor(s.step.data());
        const float trial = std::min(s.solve(matrix, aim), 1.f); // the predictor
        float left = 0;
        for (size_t k = 0; k < count; k++)
            left += (s.size[k] + trial * s.sign[k] * s.step[k]) *
                    (s.slack[k] + trial * s.slack_step[k]);
        // Aiming far below the tolerance would only stall the samples that join late.
        const float share = left / s.gap;
        const float centre =
            std::max(share * share * share * s.gap, 0.6f * tolerance * float(gain));
        for (size_t k = 0; k < count; k++)
            aim[k] = centre / float(count) - s.sign[k] * s.step[k] * s.slack_step[k];
        const float length = std::min(to_boundary * s.solve(matrix, aim), 1.f);
        for (size_t k = 0; k < count; k++)
            w[at[k]] += length * s.step[k], slack[at[k]] += length * s.slack_step[k];
    }
    for (size_t i = 0; i < n; i++)
        weights[2 * i] = w[i];
}

} // namespace gr::tizx
