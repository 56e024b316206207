// SPDX-License-Identifier: GPL-3.0-or-later
#include "least_squares.h"
#include <gnuradio/tizx/link/full_sync.h>

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

constexpr double first_horizon = 1200; // symbols over which even 100 ppm is a small timing error
constexpr size_t pad = 40;             // zeros around known symbols, for the pulses' tails
// Symbols at the end of a known run that the unknown ones after them disturb, and their multipath.
constexpr size_t unclear = 4, delayed = 10;

//! Keeps a burst that is garbage from giving absurd estimates.
double within(double value, double limit)
{
    return std::fabs(value) <= limit ? value : 0;
}

samples padded(const sample* known, size_t n)
{
    samples x(n + 2 * pad);
    std::copy_n(known, n, &x[pad]);
    return x;
}

} // namespace

void full_sync::load(const sample* x, size_t n, double origin, sample dc, bool inverted)
{
    d_origin = origin, d_mixed_at = frequency;
    d_mixed.assign(x, x + n);
    for (size_t i = 0; i < n && (inverted || dc != 0.f); i++)
        d_mixed[i] = inverted ? conj(x[i] - dc) : x[i] - dc;
    mix_down(d_mixed.data(), n, 0, frequency / d_sps, d_mixed.data());
}

void full_sync::read(const sampler& fir, double position, size_t count, size_t rate,
                     const std::vector<sample>& taps, sample* out) const
{
    const double first = (start - d_origin + period * position) * d_sps;
    fir.read(d_mixed.data(), d_mixed.size(), first, period * d_sps / rate, taps, count, out);
}

samples full_sync::dc(size_t halves) const
{
    samples x(halves, 1);
    mix_down(x.data(), halves, d_mixed_at * (start - d_origin), d_mixed_at * period / 2, x.data());
    return x;
}

samples full_sync::clean(const sample* known, size_t n, size_t halves, size_t room) const
{
    const samples symbols = padded(known, n);
    samples x(halves + 2 * room);
    for (size_t i = 0; i < x.size(); i++) {
        const size_t half = 2 * pad + i - room;
        x[i] = half % 2 ? d_filters.pulse.at(symbols.data(), symbols.size(), half / 2.)
                        : symbols[half / 2];
    }
    return x;
}

samples full_sync::refine(const sample* known, size_t n, size_t count)
{
    const size_t halves = 2 * (n - unclear), all = 2 * (n + count);
    samples seen(all), slope(halves), turning(halves);
    read(d_filters.receive, 0, all, 2, {1}, seen.data());

    // What the gain, a timing error, a frequency error and DC each do to the opening.
    const samples opening = clean(known, n, halves, 1), offsets = dc(all);
    for (size_t i = 0; i < halves; i++) {
        slope[i] = opening[i + 2] - opening[i];
        turning[i] = (float(i) - float(halves / 2)) / 2 * opening[i + 1];
    }
    const auto w = least_squares({&opening[1], slope.data(), turning.data(), offsets.data()},
                                 seen.data(), halves, 1e-6)
                       .weights(4);
    if (!(norm(w[0]) > 1e-60))
        return {};
    const double turn = within((w[2] / w[0]).imag(), 0.02);
    samples symbols(count);
    for (size_t k = 0; k < count; k++)
        symbols[k] = (seen[2 * (n + k)] - sample(w[3]) * offsets[2 * (n + k)]) * sample(1. / w[0]);
    mix_down(symbols.data(), count, turn * (n - halves / 4.), turn, symbols.data());
    start -= within((w[1] / w[0]).real(), 0.5);
    frequency += turn;
    return symbols;
}

equaliser full_sync::equalise(const sample* known, size_t n, size_t rate) const
{
    const size_t halves = 2 * (n - delayed);
    samples seen(halves);
    read(d_filters.receive, 0, halves, 2, {1}, seen.data());
    return {clean(known, n, halves, equaliser::half_length).data(), seen.data(), dc(halves).data(),
            halves, rate};
}

pilot_fit full_sync::lock(const sample* known, size_t n, const std::vector<double>& starts,
                          size_t rate, const std::vector<sample>& taps)
{
    constexpr size_t block = pilot_fit::block;
    const samples symbols = padded(known, n);
    samples seen, values, slopes, run;
    for (auto first = starts.begin(), last = first; first != starts.end(); first = last) {
        // Blocks that touch are read together, since each reading has the equaliser's tails.
        while (++last != starts.end() && *last == last[-1] + block) {
        }
        const size_t count = block * (last - first);
        run.resize((count - 1) * rate + 1);
        read(d_filters.receive, *first, run.size(), rate, taps, run.data());
        for (size_t k = 0, place = pad + size_t(*first); k < count; k++, place++) {
            seen.push_back(run[k * rate]);
            values.push_back(symbols[place]);
            slopes.push_back(d_filters.slope.at(symbols.data(), symbols.size(), double(place)));
        }
    }
    pilot_fit fit(starts, seen.data(), values.data(), slopes.data(),
                  -d_mixed_at * (start - d_origin), -d_mixed_at * period);
    start -= within(fit.timing_error, 0.5);
    period -= within(fit.clock_error, 5e-4);
    return fit;
}

std::vector<double> full_sync::horizons(double end)
{
    std::vector<double> found{first_horizon};
    while (found.back() < end)
        found.push_back(4 * found.back());
    return found;
}

pilot_fit full_sync::track(const sample* known, size_t n, const std::vector<double>& starts,
                           size_t rate, const std::vector<sample>& taps)
{
    for (const double horizon : horizons(double(n))) {
        const auto beyond = std::lower_bound(starts.begin() + 2, starts.end(), horizon);
        if (beyond == starts.end())
            break;
        lock(known, n, {starts.begin(), beyond}, rate, taps);
    }
    return lock(known, n, starts, rate, taps);
}

} // namespace gr::tizx
