// SPDX-License-Identifier: GPL-3.0-or-later
#include "least_squares.h"
#include <gnuradio/tizx/link/equaliser.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::tizx
{
namespace
{

using complex = std::complex<double>;

// The channel's taps in half symbols: the near ones, and then the far.
constexpr int delays[] = {0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6, -7, 7, -8, 8, -9, 9};
constexpr size_t near = 5, nuisances = 6;
constexpr double ridge = 0.5;
constexpr double significant = 38; // times the noise, which alone gives the far taps about 14
constexpr int near_half_length = 6, far_half_length = 24; // of the FIR, in symbols

constexpr int fft_size = 64, turn = 6 * fft_size; // symbols in the transform; sixths of them

//! exp(j 2 pi k / turn)
complex phasor(int k)
{
    static const auto table = [] {
        std::array<complex, turn> values;
        for (int i = 0; i < turn; i++)
            values[i] = std::polar(1., 2 * M_PI * i / turn);
        return values;
    }();
    return table[unsigned(k + 1024 * turn) % turn];
}

std::vector<sample> inverse(const complex* paths, size_t count, double noise, int rate)
{
    // The FIR's response, less 1. Beyond the band it is free, and a smooth end keeps it short.
    std::array<complex, 2 * fft_size> wanted;
    for (int bin = -fft_size; bin < fft_size; bin++) {
        complex response = 1;
        for (size_t k = 0; k < count; k++)
            response += paths[k] * phasor(-3 * bin * delays[k]);
        const int beyond = std::clamp(15 * std::abs(bin) / 2 - 3 * turn / 4, 0, turn / 2);
        wanted[bin + fft_size] = (conj(response) / (norm(response) + 1e-4 + noise / 2) - 1.) *
                                 (1 + phasor(beyond).real()) / (2. * fft_size * rate);
    }
    int half_length = rate * (count > near ? far_half_length : near_half_length);
    std::vector<sample> taps;
    for (int lag = half_length; lag >= -half_length; lag--) {
        complex sum = lag == 0;
        for (int bin = -fft_size; bin < fft_size; bin++)
            sum += wanted[bin + fft_size] * phasor(6 / rate * bin * lag);
        taps.emplace_back(sum);
    }
    size_t cut = 0;
    for (double lost = 0; cut < size_t(half_length); cut++)
        if ((lost += rate * (norm(taps[cut]) + norm(taps[2 * half_length - cut]))) > noise / 100)
            break;
    return {taps.begin() + cut, taps.end() - cut};
}

} // namespace

equaliser::equaliser(const sample* clean, const sample* seen, const sample* dc, size_t n,
                     size_t rate)
{
    const sample* r = clean + half_length;
    complex level = inner(r, seen, n) / (inner(r, r, n).real() + 1e-30);
    level = norm(level) > 1e-60 && std::isfinite(norm(level)) ? level : 1;

    // What is left of the CFO, fading, and the impairments that pilot_fit knows must not pass
    // for multipath.
    samples arrays(nuisances * n);
    sample* error = &arrays[(nuisances - 1) * n];
    const sample scale(1. / level);
    for (size_t i = 0; i < n; i++) {
        const float time = 2.f * i / (n - 1) - 1;
        const sample others[] = {time * r[i], (time * time - 1.f / 3) * r[i],
                                 conj(r[i]) * dc[i] * dc[i], 1, conj(r[i])};
        for (size_t k = 0; k < nuisances - 1; k++)
            arrays[k * n + i] = others[k];
        error[i] = seen[i] * scale - r[i];
    }
    std::vector<const sample*> columns{dc};
    for (size_t k = 0; k < nuisances - 1; k++)
        columns.push_back(&arrays[k * n]);
    for (const int delay : delays)
        columns.push_back(r - delay);

    const least_squares fit(columns, error, n, ridge);
    const double all = fit.explained(columns.size());
    const double noise = std::max(inner(error, error, n).real() - all, 0.) / n;
    const bool far = all - fit.explained(nuisances + near) > significant * (noise + 1e-5);
    const size_t count = far ? std::size(delays) : near;
    taps = inverse(&fit.weights(nuisances + count)[nuisances], count, noise, int(rate));
    for (sample& tap : taps)
        tap *= scale;
    gain = abs(level);
}

} // namespace gr::tizx
