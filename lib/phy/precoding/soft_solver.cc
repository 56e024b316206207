// SPDX-License-Identifier: GPL-3.0-or-later
#include "admm_step.h"
#include <gnuradio/tizx/phy/precoding/soft_solver.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

constexpr float relaxation = 1.8f;
constexpr float settled = 1e-4f;
constexpr size_t margin_symbols = 8, overlap_symbols = 28, window_symbols = 300;

//! One half of the splitting, on a window.
struct side {
    explicit side(size_t n) : state(n), reflected(n), filtered(n) {}
    samples state, reflected, filtered;
};

//! Returns the largest move.
TIZX_VECTORISED float advance_received(const float* __restrict y, const float* __restrict lower,
                                       const float* __restrict upper, float softness,
                                       float* __restrict state, float* __restrict reflected,
                                       size_t n)
{
    float most = 0;
#pragma omp simd reduction(max : most)
    for (size_t i = 0; i < n; i++) {
        const float move = y[i] - (reflected[i] + state[i]) / 2, v = state[i] + relaxation * move;
        state[i] = v;
        reflected[i] =
            2 * (v + (lower[i] == upper[i] ? 1 : softness) * (clip(v, lower[i], upper[i]) - v)) - v;
        most = std::fabs(move) > most ? std::fabs(move) : most;
    }
    return most;
}

TIZX_VECTORISED void advance_waveform(const float* s, float cap, float* state, float* reflected,
                                      size_t n)
{
    const lanes limit = lanes{} + cap * cap;
    for (size_t i = 0; i < n; i += sizeof(lanes) / sizeof(float)) {
        lanes &v = *reinterpret_cast<lanes*>(state + i),
              &r = *reinterpret_cast<lanes*>(reflected + i);
        v += relaxation * (*reinterpret_cast<const lanes*>(s + i) - (r + v) / 2);
        const lanes squares = v * v;
        lanes power = squares + lanes{squares[1], squares[0], squares[3], squares[2],
                                      squares[5], squares[4], squares[7], squares[6]};
        power = limit / (power > limit ? power : limit);
        for (size_t k = 0; k < sizeof(lanes) / sizeof(float); k++)
            power[k] = std::sqrt(power[k]);
        r = v * (2 * power - 1);
    }
}

} // namespace

soft_solver::soft_solver(const std::vector<float>& taps, size_t sps, size_t step, float q,
                         float leak, float rho, float rho2)
    : d_step(step), d_margin(margin_symbols * sps), d_overlap(overlap_symbols * sps),
      d_softness(q / (q + rho))
{
    if (taps.size() % 2 == 0 || sps < 2 || sps > 12 || step < 1 || sps % step ||
        !(q > 0 && leak > 0 && rho > 0 && rho2 >= 0))
        throw std::invalid_argument(
            "a soft solver has 2 to 12 samples per symbol, and positive weights");
    const std::vector<float> autocorrelation(taps.begin() + taps.size() / 2, taps.end());
    size_t size = 1024;
    while (size < window_symbols * sps)
        size *= 2;
    for (const size_t n : {size / 2, size}) {
        const auto filter = [&](auto shape) {
            return negacyclic_filter(n, [&](double frequency) {
                const double g = even_response(autocorrelation, frequency), s = g * g;
                return shape(g, s, s + leak + rho * s * s + rho2 * s);
            });
        };
        d_filters.push_back(
            {filter([&](double, double s, double all) { return rho * s / all; }),
             filter([&](double g, double, double all) { return rho2 * g / all; }),
             filter([&](double, double s, double) { return s * negacyclic_filter::scale(n); }),
             filter([&](double g, double, double) { return g * negacyclic_filter::scale(n); })});
    }
}

void soft_solver::solve(const sample* target, const bool* exact, size_t n, float cap,
                        int iterations, sample* weights) const
{
    const ptrdiff_t total = weights_size(n), overlap = d_overlap;
    for (ptrdiff_t done = 0; done < total;) {
        // The pattern's ends need no overlap, since nothing lies beyond them.
        const ptrdiff_t first = done ? done - overlap : -overlap / 2,
                        rest = total + overlap / 2 - first;
        const filters& f = d_filters[rest > ptrdiff_t(d_filters[0].to_received.size())];
        const ptrdiff_t size = f.to_received.size(),
                        end = rest <= size ? total : first + size - overlap;

        samples lower(size, {-unbounded, -unbounded}), upper(size, {unbounded, unbounded}), w(size);
        side y(size), s(size);
        for (ptrdiff_t k = 0; k < size; k++) {
            const ptrdiff_t at = first + k - ptrdiff_t(d_margin), i = at / ptrdiff_t(d_step);
            if (at < 0 || at % d_step || i >= ptrdiff_t(n))
                continue;
            y.state[k] = y.reflected[k] = target[i];
            for (int rail = 0; rail < 2; rail++) {
                const float goal = rails(target + i)[rail];
                if (goal > 0 || (exact && exact[i]))
                    rails(&lower[k])[rail] = goal;
                if (goal < 0 || (exact && exact[i]))
                    rails(&upper[k])[rail] = goal;
            }
        }
        for (int round = 1;; round++) {
            f.to_received.split(y.reflected.data(), y.filtered.data());
            f.to_received.split(s.reflected.data(), s.filtered.data());
            f.from_received.weigh(y.filtered.data(), w.data());
            f.from_waveform.weigh(s.filtered.data(), w.data(), true);
            if (round >= iterations)
                break;
            f.to_received.weigh(w.data(), y.filtered.data());
            f.to_waveform.weigh(w.data(), s.filtered.data());
            f.to_received.join(y.filtered.data());
            f.to_received.join(s.filtered.data());
            advance_waveform(rails(s.filtered.data()), cap, rails(s.state.data()),
                             rails(s.reflected.data()), 2 * size);
            if (advance_received(rails(y.filtered.data()), rails(lower.data()), rails(upper.data()),
                                 d_softness, rails(y.state.data()), rails(y.reflected.data()),
                                 2 * size) < settled)
                round = iterations;
        }
        f.to_received.join(w.data());
        std::copy(&w[done - first], w.data() + (end - first), weights + done);
        done = end;
    }
}

} // namespace gr::tizx
