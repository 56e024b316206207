// SPDX-License-Identifier: GPL-3.0-or-later
#include "interior_point.h"
#include "vectorised.h"
#include <gnuradio/tizx/phy/precoding/certificate.h>
#include <gnuradio/tizx/phy/precoding/negacyclic_filter.h>
#include <gnuradio/tizx/phy/precoding/qos_solver.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

// ADMM's transform: its free symbols (a block's overlap is half as long again), and largest size.
constexpr size_t guard_symbols = 21, window = 1024;
constexpr int most_iterations = 300;

// In amplitude; the certificate allows 0.0113. The first is passed with about one certificate in
// twenty failing.
constexpr float first_tolerance = 0.0074f, lift_tolerance = 0.0066f;
constexpr float last_tolerance = 0.001f;

//! ADMM's filters for one user. In the transform, K is its spectrum.
struct single_user_filters : admm_filters {
    single_user_filters(const std::vector<float>& autocorrelation, size_t fft_size, float penalty)
        : admm_filters(fft_size, 1, penalty),
          received(fft_size, [&](double f) { return 1 - damping(autocorrelation, f); }),
          weights(fft_size, [&](double f) { return rho * damping(autocorrelation, f); })
    {
    }

    double damping(const std::vector<float>& autocorrelation, double frequency) const
    {
        return 1 / (1 + rho * std::max(even_response(autocorrelation, frequency), 0.));
    }

    void apply(response wanted, const sample* in, size_t, const float*, sample* out) const override
    {
        (wanted == to_received ? received : weights).apply(in, out);
    }

    negacyclic_filter received, weights;
};

size_t fft_size_for(size_t n)
{
    size_t size = 32;
    while (size < n)
        size *= 2;
    return size;
}

TIZX_VECTORISED void scale_rails(float* x, size_t n, float i, float q)
{
    for (size_t k = 0; k < n; k++)
        x[2 * k] *= i, x[2 * k + 1] *= q;
}

} // namespace

qos_solver::qos_solver(const std::vector<float>& taps, size_t step, size_t oversampling, float rho,
                       const std::vector<sample>& typical)
    : d_filter(taps, step), d_taps(taps), d_autocorrelation(d_filter.autocorrelation()),
      d_step(step), d_oversampling(oversampling), d_rho(rho)
{
    if (d_oversampling < 1 || !(d_rho >= 0) || typical.empty())
        throw std::invalid_argument("it takes an oversampling factor, a rho and a pattern");
    if (d_rho == 0)
        return;
    admm run(filters(window), 128, {typical.data(), nullptr, typical.size()});
    run.settle(0.02f, 150);
    d_warm_start.emplace(typical.data(), run.state(), typical.size());
}

const admm_filters& qos_solver::filters(size_t fft_size) const
{
    std::lock_guard lock(d_mutex);
    auto& entry = d_filters[fft_size];
    if (!entry)
        entry = std::make_unique<single_user_filters>(d_autocorrelation, fft_size, d_rho);
    return *entry;
}

const short_frames& qos_solver::side_by_side(size_t n) const
{
    std::lock_guard lock(d_mutex);
    return d_short.try_emplace(n, d_taps, d_step, d_autocorrelation, n, d_rho).first->second;
}

std::map<size_t, size_t> qos_solver::solve(const sample* targets, const bool* exact, size_t frames,
                                           size_t n, bool thorough, sample* waveforms) const
{
    std::vector<size_t> left(frames);
    std::iota(left.begin(), left.end(), 0);
    const bool by_admm = d_warm_start && !thorough;
    if (by_admm && n <= short_frames::longest && !exact)
        left = side_by_side(n).solve(targets, frames, *d_warm_start, waveforms);
    std::map<size_t, size_t> stuck;
    for (const size_t f : left) {
        const sample* target = targets + f * n;
        sample* waveform = waveforms + f * d_filter.waveform_size(n);
        if (const auto pulls = by_admm ? try_admm(target, exact, n, waveform)
                                       : try_interior_point(target, exact, n, thorough, waveform)) {
            const auto smaller = [](sample x, sample y) { return norm(x) < norm(y); };
            stuck[f] = std::max_element(pulls->begin(), pulls->end(), smaller) - pulls->begin();
        }
    }
    return stuck;
}

std::optional<samples> qos_solver::try_interior_point(const sample* target, const bool* exact,
                                                      size_t n, bool thorough,
                                                      sample* waveform) const
{
    const size_t half_length = d_filter.half_length();
    samples weights(n + 2 * half_length), received(n);
    // More than a crossing per symbol is no codeword, and may take long to prove impossible.
    const size_t stretch = 64 * d_oversampling;
    for (size_t i = 0; i + stretch < n && !thorough; i += stretch)
        if (const auto same = rail_products(target + i, target + i + 1, stretch);
            std::min(same[0], same[1]) < double(stretch) - 2 * 65) {
            received[i + stretch / 2] = 1;
            return received;
        }
    for (size_t rail = 0; rail < 2; rail++)
        interior_point(d_autocorrelation, rails(target) + rail, exact, n, thorough,
                       rails(&weights[half_length]) + rail);
    if (certify(target, exact, n, weights, weights, waveform, received.data()))
        return std::nullopt;
    return samples(weights.begin() + half_length, weights.end() - half_length);
}

std::optional<samples> qos_solver::try_admm(const sample* target, const bool* exact, size_t n,
                                            sample* waveform) const
{
    const size_t half_length = d_filter.half_length(), guard = guard_symbols * d_oversampling;
    const bool whole = n + guard <= window;
    samples work(n);
    d_warm_start->predict(target, n, work.data());
    admm run(filters(whole ? fft_size_for(n + guard) : window),
             whole ? 0 : (3 * guard / 2 + 15) / 16 * 16, {target, exact, n, work.data(), true});

    for (float tolerance = first_tolerance;
         tolerance > last_tolerance && run.settle(tolerance, most_iterations); tolerance *= 0.7f) {
        samples weights = run.weights(half_length);
        for (size_t i = 0; i < n; i++) // what is received
            work[i] = run.reflected()[i] - weights[half_length + i] * (1 / d_rho);
        const samples multipliers = run.multipliers(half_length);
        // Among very many samples, a few are not quite where polish() thought. The certificate
        // leaves their true values in `work`.
        for (int pass = 0; pass < (whole ? 1 : 2); pass++) {
            polish(d_autocorrelation, target, exact, work.data(), n, lift_tolerance,
                   &weights[half_length]);
            if (certify(target, exact, n, weights, multipliers, waveform, work.data()))
                return std::nullopt;
        }
    }
    return run.multipliers(0);
}

bool qos_solver::certify(const sample* target, const bool* exact, size_t n, const samples& weights,
                         const samples& multipliers, sample* waveform, sample* received) const
{
    const size_t half_length = d_filter.half_length(), size = d_filter.waveform_size(n);
    d_filter.transmit(&weights[half_length], n, waveform);
    d_filter.receive(waveform, n, received);

    const auto energy = rail_products(waveform, waveform, size);
    const auto dual_energy = d_filter.energies(&multipliers[half_length], n);
    // An absurd pattern needs so large a waveform that float32 blurs its margin.
    const float rounding = 1e-6f * largest_magnitude(waveform, size);
    auto [i, q] = certify_rails(target, exact, received, &multipliers[half_length], n, rounding);
    i.energy = energy[0], i.dual_energy = dual_energy[0];
    q.energy = energy[1], q.dual_energy = dual_energy[1];
    if (!i.holds() || !q.holds())
        return false;
    scale_rails(rails(waveform), size, 1 / i.margin, 1 / q.margin);
    return true;
}

} // namespace gr::tizx
