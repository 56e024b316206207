// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/pulse_filter.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

constexpr size_t tile = 32; // samples whose sums stay in registers

//! One tile of out[i] += sum over k of taps[k] * in[i + k].
TIZX_VECTORISED void correlate(const sample* in, const float* taps, size_t ntaps, sample* out)
{
    constexpr size_t count = tile * sizeof(sample) / sizeof(lanes);
    lanes* result = reinterpret_cast<lanes*>(out);
    lanes sums[count];
    for (size_t i = 0; i < count; i++)
        sums[i] = result[i];
    // A vector holds four samples, so taps four apart can share what they load.
    size_t k = 0;
    for (; k < ntaps / 16 * 16; k += k % 4 == 3 ? 13 : 1) {
        const float t[] = {taps[k], taps[k + 4], taps[k + 8], taps[k + 12]};
#pragma GCC unroll 11
        for (size_t i = 0; i < count + 3; i++) {
            const lanes x = reinterpret_cast<const lanes*>(in + k)[i];
#pragma GCC unroll 4
            for (size_t j = 0; j < 4; j++)
                if (i >= j && i - j < count)
                    sums[i - j] += t[j] * x;
        }
    }
    for (; k < ntaps; k++) {
        const lanes* x = reinterpret_cast<const lanes*>(in + k);
#pragma GCC unroll 8
        for (size_t i = 0; i < count; i++)
            sums[i] += taps[k] * x[i];
    }
    for (size_t i = 0; i < count; i++)
        result[i] = sums[i];
}

TIZX_VECTORISED void interleave(const sample* phases, size_t step, sample* __restrict out)
{
    using whole [[gnu::aligned(4), gnu::may_alias]] = double; // a sample, moved in one piece
    const whole* in = reinterpret_cast<const whole*>(phases);
    whole* x = reinterpret_cast<whole*>(out);
    for (size_t j = 0; j < tile && step == 2; j++) // the usual case, which vectorises
        x[2 * j] = in[j], x[2 * j + 1] = in[tile + j];
    for (size_t p = 0; p < step && step != 2; p++)
        for (size_t j = 0; j < tile; j++)
            x[j * step + p] = in[p * tile + j];
}

//! On each rail, of whole tiles.
TIZX_VECTORISED sample sum_of_squares(const sample* x, size_t n)
{
    lanes s = {};
    for (const lanes* v = reinterpret_cast<const lanes*>(x);
         v < reinterpret_cast<const lanes*>(x + n); v++)
        s += *v * *v;
    return {(s[0] + s[4]) + (s[2] + s[6]), (s[1] + s[5]) + (s[3] + s[7])};
}

size_t whole_tiles(size_t n)
{
    return (n + tile - 1) / tile * tile;
}

} // namespace

pulse_filter::pulse_filter(const std::vector<float>& taps, size_t step)
    : d_step(step), d_ntaps(taps.size())
{
    if (step == 0 || taps.size() < step)
        throw std::invalid_argument("a pulse needs at least one tap for each phase");
    d_phases.assign(step, std::vector<float>((taps.size() + step - 1) / step));
    for (size_t k = 0; k < taps.size(); k++)
        d_phases[k % step][k / step] = taps[k];
    for (const auto& phase : d_phases)
        d_reversed.emplace_back(phase.rbegin(), phase.rend());
}

std::vector<float> pulse_filter::autocorrelation() const
{
    std::vector<float> autocorrelation(half_length() + 1);
    for (size_t lag = 0; lag <= half_length(); lag++) {
        double sum = 0;
        for (const auto& phase : d_phases)
            for (size_t k = lag; k <= half_length(); k++)
                sum += double(phase[k]) * phase[k - lag];
        autocorrelation[lag] = float(sum);
    }
    return autocorrelation;
}

void pulse_filter::receive(const sample* waveform, size_t n, sample* out) const
{
    const size_t size = waveform_size(n);
    samples sums(whole_tiles(n));
    samples phases(d_step * (sums.size() + half_length()));
    for (size_t p = 0; p < d_step; p++) {
        sample* phase = &phases[p * (sums.size() + half_length())];
        for (size_t i = 0, k = p; k < size; i++, k += d_step)
            phase[i] = waveform[k];
        for (size_t i = 0; i < n; i += tile)
            correlate(&phase[i], d_phases[p].data(), half_length() + 1, &sums[i]);
    }
    std::copy_n(sums.begin(), n, out);
}

template <class F>
void pulse_filter::for_tiles(const sample* weights, size_t n, F f) const
{
    const size_t outputs = n + half_length();
    samples padded(whole_tiles(outputs) + half_length()), sums(d_step * tile);
    std::copy(weights - half_length(), weights + outputs, padded.begin());

    // Around a short frame most weights are zero.
    const auto used = [](sample w) { return w != 0.f; };
    const size_t first = std::find_if(padded.begin(), padded.end(), used) - padded.begin();
    const size_t last = padded.rend() - std::find_if(padded.rbegin(), padded.rend(), used);
    for (size_t i = 0; i < outputs; i += tile) {
        const size_t to = std::min(last - std::min(last, i), half_length() + 1);
        const size_t from = std::min(first - std::min(first, i + tile), to);
        std::fill(sums.begin(), sums.end(), 0);
        for (size_t p = 0; p < d_step; p++)
            correlate(&padded[i + from], d_reversed[p].data() + from, to - from, &sums[p * tile]);
        f(i, sums.data());
    }
}

void pulse_filter::transmit(const sample* weights, size_t n, sample* waveform) const
{
    const size_t size = waveform_size(n);
    samples rest(d_step * tile);
    for_tiles(weights, n, [&](size_t i, const sample* sums) {
        const size_t first = std::min(i * d_step, size), room = size - first;
        interleave(sums, d_step, room < rest.size() ? rest.data() : waveform + first);
        if (room < rest.size())
            std::copy_n(rest.begin(), room, waveform + first);
    });
}

std::array<double, 2> pulse_filter::energies(const sample* weights, size_t n) const
{
    std::array<double, 2> total{};
    for_tiles(weights, n, [&](size_t, const sample* sums) {
        const sample squares = sum_of_squares(sums, d_step * tile);
        total[0] += squares.real(), total[1] += squares.imag();
    });
    return total;
}

TIZX_VECTORISED float largest_magnitude(const sample* x, size_t n)
{
    float most = 0;
    const float* v = rails(x);
#pragma omp simd reduction(max : most)
    for (size_t i = 0; i < n; i++) {
        const float power = v[2 * i] * v[2 * i] + v[2 * i + 1] * v[2 * i + 1];
        most = power > most ? power : most;
    }
    return std::sqrt(most);
}

} // namespace gr::tizx
