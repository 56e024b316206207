// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/link/burst_search.h>
#include <gnuradio/tizx/link/sampler.h>

#include <algorithm>

namespace gr::tizx
{
namespace
{

// A clean burst scores about 0.7 and 0.9. Noise passes the first once in 20,000 signs, and then
// has a chance near 1e-8 of passing the second.
constexpr float turn_threshold = 0.4f, coherent_threshold = 0.62f;
constexpr size_t early = 3, late = 4; // signs around a candidate at which the peak may lie
constexpr size_t lags = early + late + 1, tones = acquisition::tones;

//! Where a parabola through three values peaks, relative to the middle one.
double peak(double before, double top, double after)
{
    return (after - before) / (2 * (2 * top - before - after) + 1e-12);
}

//! The real parts of the correlation with every tone, and then the imaginary parts.
TIZX_VECTORISED void correlate(const sample* signs, const float* __restrict matched, size_t n,
                               float* __restrict scores)
{
    float sums[2 * tones] = {};
    for (size_t i = 0; i < n; i++, matched += 2 * tones) {
        const float a = signs[i].real(), b = signs[i].imag();
        for (size_t k = 0; k < tones; k++) {
            sums[k] += a * matched[k] - b * matched[tones + k];
            sums[tones + k] += a * matched[tones + k] + b * matched[k];
        }
    }
    std::copy_n(sums, 2 * tones, scores);
}

} // namespace

acquisition::acquisition(const std::array<int, 64>& known, const std::vector<sample>& waveform)
    : quadrants(known), size(waveform.size()), matched(2 * tones * size)
{
    double total = 0;
    for (const sample x : waveform)
        total += std::abs(x);
    for (size_t i = 0; i < size; i++)
        for (size_t k = 0; k < tones; k++) {
            const double angle = -frequency(k) * (double(i) - double(size / 2)) / rate;
            const sample value = conj(waveform[i]) * sample(std::polar(1 / total, angle));
            matched[2 * tones * i + k] = value.real();
            matched[2 * tones * i + tones + k] = value.imag();
        }
}

burst_search::burst_search(std::shared_ptr<const acquisition> known)
    : d_known(known), d_detector(known->quadrants, turn_threshold), d_recent(known->size + lags)
{
}

std::vector<preamble_detection> burst_search::push(const sample* signs, size_t n)
{
    for (const auto& candidate : d_detector.push(signs, n))
        d_candidates.push_back(candidate);
    d_count += n;
    d_recent.insert(d_recent.end(), signs, signs + n);

    std::vector<preamble_detection> found;
    const size_t window = d_known->size + lags - 1;
    for (; !d_candidates.empty() && d_candidates[0].end + int64_t(late) < d_count;
         d_candidates.pop_front()) {
        const int64_t first = d_candidates[0].end + late + 1 - window;
        const auto seen =
            examine(&d_recent[d_recent.size() - (d_count - first)], first,
                    std::remainder(d_candidates[0].turn - acquisition::turn, 2 * M_PI));
        if (seen && seen->start > d_last_start + 2) { // or it is the same peak again
            found.push_back(*seen);
            d_last_start = seen->start;
        }
    }
    if (d_recent.size() > 16 * window)
        d_recent.erase(d_recent.begin(), d_recent.end() - window - 1);
    return found;
}

std::optional<preamble_detection> burst_search::examine(const sample* signs, int64_t first,
                                                        double coarse_cfo) const
{
    samples phases(d_known->size + lags - 1);
    for (size_t i = 0; i < phases.size(); i++) {
        const double size = std::sqrt(norm(std::complex<double>(signs[i])));
        phases[i] = size > 0 ? sample(signs[i].real() / size, signs[i].imag() / size) : 0;
    }
    const double step = coarse_cfo / acquisition::rate;
    mix_down(phases.data(), phases.size(), 0, step, phases.data());

    float scores[lags][2 * tones];
    const auto score = [&](size_t lag, size_t k) {
        return sample(scores[lag][k], scores[lag][tones + k]);
    };
    size_t lag = 0, tone = 0;
    for (size_t l = 0; l < lags; l++) {
        correlate(&phases[l], d_known->matched.data(), d_known->size, scores[l]);
        for (size_t k = 0; k < tones; k++)
            if (norm(score(l, k)) > norm(score(lag, tone)))
                lag = l, tone = k;
    }
    const double top = abs(score(lag, tone));
    if (top < coherent_threshold || lag == 0 || lag == lags - 1 || tone == 0 || tone == tones - 1)
        return std::nullopt;
    const double delay = peak(abs(score(lag - 1, tone)), top, abs(score(lag + 1, tone)));
    const double frequency =
        coarse_cfo + acquisition::frequency(
                         tone + peak(abs(score(lag, tone - 1)), top, abs(score(lag, tone + 1))));
    const double phase = arg(score(lag, tone)) + step * double(lag + d_known->size / 2);
    return preamble_detection{(first + double(lag) + delay) / acquisition::rate, frequency,
                              phase + frequency * delay / acquisition::rate, top};
}

} // namespace gr::tizx
