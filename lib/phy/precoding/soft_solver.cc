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

constexpr float relaxation = 1.7f;
constexpr float settled = 1e-4f;
constexpr size_t margin_symbols = 8, overlap_symbols = 28, window_symbols = 300;

//! One half of the splitting, on a window.
struct side {
    explicit side(size_t n) : state(n), reflected(n), filtered(n) {}
    samples state, reflected, filtered;
};

//! `lower` comes with the targets in it.
TIZX_VECTORISED void start(float* __restrict lower, float* __restrict upper, float softness,
                           const float* __restrict state, float* __restrict reflected, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        upper[i] = upper_limit(lower[i]);
        lower[i] = lower_limit(lower[i]);
        reflected[i] = reflect(state[i], lower[i], upper[i], softness);
    }
}

//! Returns the largest move.
TIZX_VECTORISED float advance_received(const float* __restrict y, const float* __restrict lower,
                                       const float* __restrict upper, float softness,
                                       float* __restrict state, float* __restrict reflected,
                                       size_t n)
{
    float most = 0;
#pragma omp simd reduction(max : most)
    for (size_t i = 0; i < n; i++) {
        const float move = y[i] - (reflected[i] + state[i]) / 2;
        const float v = state[i] += relaxation * move;
        reflected[i] = reflect(v, lower[i], upper[i], lower[i] == upper[i] ? 1 : softness);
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
    : d_step(step), d_margin(margin_symbols * sps), d_overlap(overlap_symbols * sps), d_rho(rho),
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
             filter([&](double g, double, double) { return g * negacyclic_filter::scale(n); }),
             filter([&](double, double s, double all) { return rho * s * s / (all - rho2 * s); }),
             filter(
                 [&](double g, double s, double all) { return rho * s * g / (all - rho2 * s); })});
    }
}

void soft_solver::solve(const sample* target, const bool* exact, size_t n, float swing, float cap,
                        int uncapped, int iterations, sample* weights) const
{
    const ptrdiff_t total = weights_size(n), overlap = d_overlap;
    for (ptrdiff_t done = 0; done < total;) {
        // The pattern's ends need no overlap, since nothing lies beyond them.
        const ptrdiff_t first = done ? done - overlap : -overlap / 2,
                        rest = total + overlap / 2 - first;
        const filters& f = d_filters[rest > ptrdiff_t(d_filters[0].to_received.size())];
        const ptrdiff_t size = f.to_received.size(),
                        end = rest <= size ? total : first + size - overlap;

        samples lower(size), upper(size), w(size);
        side y(size), s(size);
        const ptrdiff_t step = d_step, origin = first - ptrdiff_t(d_margin);
        const ptrdiff_t from = (std::max<ptrdiff_t>(origin, 0) + step - 1) / step,
                        to = std::min<ptrdiff_t>((origin + size + step - 1) / step, n);
        // It starts from the pilots' own waveform, plus the pattern through the filter.
        const float unit = 1 / negacyclic_filter::scale(size), gain = unit * swing;
        for (ptrdiff_t i = from; i < to; i++) {
            lower[i * step - origin] = target[i];
            w[i * step - origin] = target[i] * (exact && exact[i] ? unit : gain);
        }
        f.to_received.apply(w.data(), y.state.data());
        start(rails(lower.data()), rails(upper.data()), d_softness, rails(y.state.data()),
              rails(y.reflected.data()), 2 * size);
        for (ptrdiff_t i = from; exact && i < to; i++)
            if (const ptrdiff_t k = i * step - origin; exact[i]) {
                lower[k] = upper[k] = target[i];
                y.state[k] = target[i] * (1 - 1 / d_rho);
                y.reflected[k] = target[i] * (1 + 1 / d_rho);
            }

        const auto advance = [&] {
            return advance_received(rails(y.filtered.data()), rails(lower.data()),
                                    rails(upper.data()), d_softness, rails(y.state.data()),
                                    rails(y.reflected.data()), 2 * size);
        };
        for (int round = 1; round <= uncapped; round++) {
            if (round == uncapped) { // the waveform's half starts from here
                f.uncapped_waveform.apply(y.reflected.data(), s.state.data());
                s.reflected = s.state;
                advance_waveform(rails(s.state.data()), cap, rails(s.state.data()),
                                 rails(s.reflected.data()), 2 * size);
            }
            f.uncapped_received.apply(y.reflected.data(), y.filtered.data());
            advance();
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
            if (advance() < settled)
                round = iterations;
        }
        f.to_received.join(w.data());
        std::copy(&w[done - first], w.data() + (end - first), weights + done);
        done = end;
    }
}

} // namespace gr::tizx
