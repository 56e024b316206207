// SPDX-License-Identifier: GPL-3.0-or-later
#include "least_squares.h"
#include "vectorised.h"
#include <gnuradio/tizx/link/pilot_fit.h>
#include <gnuradio/tizx/link/sampler.h>

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

using complex = std::complex<double>;

constexpr double least_wander = 0.03 * M_PI / 180; // of the phase, in one symbol
constexpr double least_fading = 1e-5;              // the same for the logarithm of the amplitude
constexpr double long_gap = 400; // symbols, over which what is left of the carrier may turn far
constexpr double clock_spread = 60e-6, fading_spread = 2e-5; // of the steady drifts

//! first * ratio^i. Blocks of eight keep rounding from building up, and vectorise.
TIZX_VECTORISED void progression(complex first, complex ratio, size_t n, sample* __restrict out)
{
    float re[8], im[8];
    complex power = 1;
    for (size_t k = 0; k < 8; k++, power *= ratio)
        re[k] = float(power.real()), im[k] = float(power.imag());
    for (size_t i = 0; i < n; i += 8, first *= power) {
        const float a = float(first.real()), b = float(first.imag());
        float block[16];
        for (size_t k = 0; k < 8; k++)
            block[2 * k] = a * re[k] - b * im[k], block[2 * k + 1] = a * im[k] + b * re[k];
        if (i + 8 <= n)
            std::copy_n(block, 16, rails(out + i));
        else
            std::copy_n(block, 2 * (n - i), rails(out + i));
    }
}

TIZX_VECTORISED void undo(const std::array<sample, 4>& impairments, const sample* c,
                          const sample* d, size_t n, sample* __restrict x)
{
    const auto f = impairments;
    for (size_t i = 0; i < n; i++) {
        sample y = x[i] - f[0] * d[i];
        y = (y - f[1] * d[i] * d[i] * conj(y)) * conj(c[i]) * (1 / norm(c[i])) - f[2];
        x[i] = y - f[3] * conj(y);
    }
}

//! Minimises |x - m|^2 + sum of stiffness[i] (x[i + 1] - x[i])^2, a tridiagonal system.
std::vector<double> relaxed(std::vector<double> m, const std::vector<double>& stiffness)
{
    std::vector<double> weight(m.size(), 1);
    for (size_t i = 1; i < m.size(); i++) {
        const double carried =
            weight[i - 1] * stiffness[i - 1] / (weight[i - 1] + stiffness[i - 1]);
        weight[i] += carried;
        m[i] = (m[i] + carried * m[i - 1]) / weight[i];
    }
    for (size_t i = m.size() - 1; i-- > 0;)
        m[i] = (weight[i] * m[i] + stiffness[i] * m[i + 1]) / (weight[i] + stiffness[i]);
    return m;
}

//! The likeliest random walk with a drift, through measurements `raw` of this variance at `knots`.
std::pair<std::vector<double>, double> walk(const std::vector<double>& knots,
                                            const std::vector<double>& raw, double variance,
                                            double least_step, double drift_spread)
{
    const size_t n = raw.size();
    const double length = knots.back() - knots.front();

    // Oscillators may wander more than we assume, and a moving channel does. Steps beyond twice
    // the noise show that.
    double excess = 0;
    for (size_t i = 1; i < n; i++) {
        const double trend = (raw.back() - raw.front()) * (knots[i] - knots[i - 1]) / length;
        excess += (std::pow(raw[i] - raw[i - 1] - trend, 2) - 4 * variance) / length;
    }
    std::vector<double> stiffness;
    for (size_t i = 1; i < n; i++)
        stiffness.push_back(variance / std::max(least_step * least_step, excess) /
                            (knots[i] - knots[i - 1]));

    // Smoothing flattens a drift too. The best drift is the one that explains what was flattened.
    std::vector<double> values = relaxed(raw, stiffness);
    const std::vector<double> ramp = relaxed(knots, stiffness);
    double match = 0, size = 1e-9 + variance / (drift_spread * drift_spread);
    for (size_t i = 0; i < n; i++) {
        match += knots[i] * (raw[i] - values[i]);
        size += knots[i] * (knots[i] - ramp[i]);
    }
    for (size_t i = 0; i < n; i++)
        values[i] += match / size * (knots[i] - ramp[i]);
    return {values, match / size};
}

} // namespace

void pilot_fit::along(size_t n, double start, double step, sample* c, sample* d) const
{
    // Between two knots the carrier's logarithm is a straight line. Beyond them only the drift is
    // to be trusted.
    for (size_t i = 0, k = 0; i < n;) {
        const double position = start + i * step;
        while (k < d_knots.size() && d_knots[k] <= position)
            k++;
        const bool last = k == d_knots.size();
        const double left = last ? n : std::ceil((d_knots[k] - position) / step);
        const size_t count = size_t(std::clamp(left, 1., double(n - i))), near = k - last;
        const complex slope = last || !k
                                  ? complex(0, residual_cfo)
                                  : (d_logs[k] - d_logs[k - 1]) / (d_knots[k] - d_knots[k - 1]);
        progression(exp(d_logs[near] + slope * (position - d_knots[near])), exp(slope * step),
                    count, c + i);
        i += count;
    }
    std::fill_n(d, n, 1);
    mix_down(d, n, -d_dc_phase - d_dc_turn * start, -d_dc_turn * step, d);
}

pilot_fit::pilot_fit(const std::vector<double>& starts, const sample* seen, const sample* known,
                     const sample* slopes, double dc_phase, double dc_turn)
    : d_dc_phase(dc_phase), d_dc_turn(dc_turn)
{
    const size_t n = starts.size() * block;
    for (const double start : starts)
        d_knots.push_back(start + (block - 1) / 2.);
    const auto position = [&](size_t i) { return starts[i / block] + i % block; };
    samples arrays(5 * n), expected(known, known + n), cleaned(seen, seen + n);
    sample *shapes[] = {&arrays[0], &arrays[n], &arrays[2 * n], &arrays[3 * n]},
           *error = &arrays[4 * n];
    sample *dc = shapes[0], *carrier = shapes[2];

    for (int round = 0; round < 2; round++) {
        std::vector<double> raw, sizes;
        double scatter = 0; // within the blocks, which no fading or wander adds to
        for (size_t b = 0; b < starts.size(); b++) {
            complex sum = 0;
            for (size_t i = b * block; i < (b + 1) * block; i++) {
                sum += cleaned[i] * conj(expected[i]) / float(block);
                scatter += norm(cleaned[i]);
            }
            scatter -= block * norm(sum);
            const double due = b ? raw.back() + trend(raw) * (d_knots[b] - d_knots[b - 1]) : 0;
            raw.push_back(due + std::remainder(arg(sum) - due, 2 * M_PI));
            sizes.push_back(std::log(std::max(norm(sum), 1e-4)) / 2);
        }
        const double variance = std::max(scatter / (n - starts.size()), 1e-9) / block / 2;
        const auto phases = walk(d_knots, raw, variance, least_wander, INFINITY);
        const auto levels = walk(d_knots, sizes, variance, least_fading, fading_spread).first;
        residual_cfo = phases.second;
        d_logs.clear();
        for (size_t b = 0; b < starts.size(); b++)
            d_logs.emplace_back(levels[b], phases.first[b]);

        for (size_t b = 0, end = 0; b < starts.size(); b = end) { // blocks that touch go together
            while (++end < starts.size() && starts[end] == starts[end - 1] + block) {
            }
            along((end - b) * block, starts[b], 1, carrier + b * block, dc + b * block);
        }
        for (size_t i = 0; i < n; i++) {
            shapes[1][i] = dc[i] * dc[i] * conj(carrier[i] * known[i]);
            shapes[3][i] = carrier[i] * conj(known[i]);
            error[i] = seen[i] - carrier[i] * expected[i];
        }
        // With no CFO the two ends' impairments look alike. The ridge shares them out.
        const auto impairments = least_squares({shapes, shapes + 4}, error, n, 1).weights(4);
        std::copy(impairments.begin(), impairments.end(), d_impairments.begin());

        // Weighted sums of 1, position and its square, and of the timing error.
        double w0 = 0, w1 = 0, w2 = noise / 2 / (clock_spread * clock_spread), e0 = 0, e1 = 0;
        for (size_t i = 0; i < n; i++) {
            cleaned[i] = seen[i];
            for (int k = 0; k < 4; k++)
                cleaned[i] -= d_impairments[k] * shapes[k][i];
            const sample miss = cleaned[i] - carrier[i] * known[i], slope = carrier[i] * slopes[i];
            const double w = norm(slope), e = real(miss * conj(slope)), p = position(i);
            w0 += w, w1 += w * p, w2 += w * p * p, e0 += e, e1 += e * p;
        }
        clock_error = (w0 * e1 - w1 * e0) / (w0 * w2 - w1 * w1);
        timing_error = (e0 - w1 * clock_error) / w0;

        double power = 0, signal = 0;
        for (size_t i = 0; i < n; i++) {
            expected[i] = known[i] + float(timing_error + clock_error * position(i)) * slopes[i];
            power += norm(cleaned[i] - carrier[i] * expected[i]);
            signal += norm(carrier[i]);
        }
        noise = std::max(1e-9, power / signal);
    }
}

double pilot_fit::trend(const std::vector<double>& raw) const
{
    // Only a long gap needs it, and only then is it worth its noise.
    const size_t n = raw.size(), third = n / 3;
    if (third < 4 || d_knots[n] - d_knots[n - 1] < long_gap)
        return 0;
    double rise = 0, run = 0;
    for (size_t i = 0; i < third; i++) {
        rise += raw[n - 1 - i] - raw[i];
        run += d_knots[n - 1 - i] - d_knots[i];
    }
    return rise / run;
}

void pilot_fit::correct(sample* x, size_t n, double start, double step) const
{
    constexpr size_t piece = 1024; // which stays in the cache
    samples c(piece), d(piece);
    for (size_t i = 0; i < n; i += piece) {
        const size_t count = std::min(piece, n - i);
        along(count, start + i * step, step, c.data(), d.data());
        undo(d_impairments, c.data(), d.data(), count, x + i);
    }
}

} // namespace gr::tizx
