// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/pilot_fit.h>

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

using complex = std::complex<double>;
using flaw_vector = std::array<complex, 4>;

constexpr double least_wander = 0.03 * M_PI / 180; // of the phase, in one symbol
constexpr double least_fading = 1e-5;              // the same for the logarithm of the amplitude
constexpr double long_gap = 400; // symbols, over which what is left of the carrier may turn far
constexpr double clock_spread = 60e-6, fading_spread = 2e-5; // of the steady drifts

flaw_vector flaw_shapes(complex a, complex c, complex d)
{
    return {d, d * d * conj(c * a), c, c * conj(a)};
}

//! Gauss-Jordan, for a positive definite matrix.
flaw_vector solve(std::array<flaw_vector, 4> m, flaw_vector b)
{
    for (int i = 0; i < 4; i++)
        for (int row = 0; row < 4; row++) {
            const complex factor = row == i ? 0 : m[row][i] / m[i][i].real();
            for (int k = 0; k < 4; k++)
                m[row][k] -= factor * m[i][k];
            b[row] -= factor * b[i];
        }
    for (int i = 0; i < 4; i++)
        b[i] /= m[i][i].real();
    return b;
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

template <class F>
void pilot_fit::along(size_t n, double start, double step, F f) const
{
    complex d = std::polar(1., d_dc_phase + d_dc_turn * start);
    const complex d_step = std::polar(1., d_dc_turn * step);
    for (size_t i = 0; i < n;) {
        // The carrier's logarithm is a straight line as far as the next knot.
        const double position = start + i * step;
        const size_t k =
            std::upper_bound(d_knots.begin() + 1, d_knots.end() - 1, position) - d_knots.begin();
        const complex slope = (d_logs[k] - d_logs[k - 1]) / (d_knots[k] - d_knots[k - 1]);
        complex c = exp(d_logs[k] + slope * (position - d_knots[k]));
        const complex c_step = exp(slope * step);
        const double end = k + 1 < d_knots.size() ? d_knots[k] : INFINITY;
        for (; i < n && start + i * step < end; i++, c *= c_step, d *= d_step)
            f(i, c, d);
    }
}

pilot_fit::pilot_fit(const std::vector<double>& starts, const sample* seen, const sample* known,
                     const sample* slopes, double dc_phase, double dc_turn)
    : d_dc_phase(dc_phase), d_dc_turn(dc_turn)
{
    const size_t n = starts.size() * block;
    for (const double start : starts)
        d_knots.push_back(start + (block - 1) / 2.);
    const auto position = [&](size_t i) { return starts[i / block] + i % block; };
    const auto expected = [&](size_t i) {
        return complex(known[i]) + (late + late_rate * position(i)) * complex(slopes[i]);
    };
    std::vector<complex> cleaned(seen, seen + n), carrier(n);
    std::vector<flaw_vector> shapes(n);

    for (int round = 0; round < 2; round++) {
        std::vector<double> raw, sizes;
        double scatter = 0; // within the blocks, which no fading or wander adds to
        for (size_t b = 0; b < starts.size(); b++) {
            complex sum = 0;
            for (size_t i = b * block; i < (b + 1) * block; i++) {
                sum += cleaned[i] * conj(expected(i)) / double(block);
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
        drift = phases.second;
        d_logs.clear();
        for (size_t b = 0; b < starts.size(); b++)
            d_logs.emplace_back(levels[b], phases.first[b]);

        // With no carrier offset the two ends' flaws look alike. The ridge shares them out.
        std::array<flaw_vector, 4> normal{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};
        flaw_vector match{};
        for (size_t b = 0; b < starts.size(); b++)
            along(block, starts[b], 1, [&](size_t offset, complex c, complex d) {
                const size_t i = b * block + offset;
                carrier[i] = c;
                shapes[i] = flaw_shapes(known[i], c, d);
                const complex error = complex(seen[i]) - c * expected(i);
                for (int row = 0; row < 4; row++) {
                    match[row] += conj(shapes[i][row]) * error;
                    for (int k = 0; k < 4; k++)
                        normal[row][k] += conj(shapes[i][row]) * shapes[i][k];
                }
            });
        d_flaws = solve(normal, match);

        // Weighted sums of 1, position and its square, and of the timing error.
        double w0 = 0, w1 = 0, w2 = noise / 2 / (clock_spread * clock_spread), e0 = 0, e1 = 0;
        for (size_t i = 0; i < n; i++) {
            cleaned[i] = seen[i];
            for (int k = 0; k < 4; k++)
                cleaned[i] -= d_flaws[k] * shapes[i][k];
            const complex error = cleaned[i] - carrier[i] * complex(known[i]),
                          slope = carrier[i] * complex(slopes[i]);
            const double w = norm(slope), e = real(error * conj(slope)), p = position(i);
            w0 += w, w1 += w * p, w2 += w * p * p, e0 += e, e1 += e * p;
        }
        late_rate = (w0 * e1 - w1 * e0) / (w0 * w2 - w1 * w1);
        late = (e0 - w1 * late_rate) / w0;

        double power = 0, signal = 0;
        for (size_t i = 0; i < n; i++) {
            power += norm(cleaned[i] - carrier[i] * expected(i));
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
    along(n, start, step, [&](size_t i, complex c, complex d) {
        complex y = complex(x[i]) - d_flaws[0] * d;
        y = (y - d_flaws[1] * d * d * conj(y)) * conj(c) / norm(c) - d_flaws[2];
        x[i] = sample(y - d_flaws[3] * conj(y));
    });
}

} // namespace gr::tizx
