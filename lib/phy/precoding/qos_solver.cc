// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/precoding/certificate.h>
#include <gnuradio/tizx/phy/precoding/qos_solver.h>
#include <gnuradio/tizx/phy/precoding/rail_filters.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

struct attempt {
    size_t guard;    // free symbols on a ring; a block's halo is half as long again
    size_t window;   // the largest ring
    float stiffness; // times rho
    int iterations;
};

// Random data settles at the first attempt. Stubborn patterns and narrow roll-offs have longer
// tails and larger multipliers.
constexpr attempt quick = {21, 1024, 1, 300}, thorough = {106, 4096, 11, 3000};

// In amplitude; the certificate allows 0.0113. The first is passed with about one certificate in
// twenty failing.
constexpr float first_tolerance = 0.0074f, lift_tolerance = 0.0066f;
constexpr float last_tolerance = 0.001f;
constexpr float pilot_tolerance = 0.03f; // of the margin, plus half that of the pilot

size_t ring_size(size_t n)
{
    size_t size = 32;
    while (size < n)
        size *= 2;
    return size;
}

//! Sums of a * b for the I rail and the Q rail.
TIZX_VECTORISED std::array<double, 2> rail_products(const sample* a, const sample* b, size_t n)
{
    double i = 0, q = 0;
    const float *x = rails(a), *y = rails(b);
#pragma omp simd reduction(+ : i, q)
    for (size_t k = 0; k < n; k++) {
        i += x[2 * k] * y[2 * k];
        q += x[2 * k + 1] * y[2 * k + 1];
    }
    return {i, q};
}

//! On each rail, of the samples that are neither free nor pilots.
TIZX_VECTORISED std::array<float, 2> least_margins(const sample* target, const bool* exact,
                                                   const sample* received, size_t n)
{
    float i = INFINITY, q = INFINITY;
    const float *goal = rails(target), *y = rails(received);
    const std::vector<char> none(exact ? 0 : n);
    const char* pilot = exact ? reinterpret_cast<const char*>(exact) : none.data();
#pragma omp simd reduction(min : i, q)
    for (size_t k = 0; k < n; k++) {
        const float a = goal[2 * k] * y[2 * k], b = goal[2 * k + 1] * y[2 * k + 1];
        i = (goal[2 * k] != 0) & !pilot[k] & (a < i) ? a : i;
        q = (goal[2 * k + 1] != 0) & !pilot[k] & (b < q) ? b : q;
    }
    return {i, q};
}

TIZX_VECTORISED void scale_rails(float* x, size_t n, float i, float q)
{
    for (size_t k = 0; k < n; k++)
        x[2 * k] *= i, x[2 * k + 1] *= q;
}

TIZX_VECTORISED float peak(const float* x, size_t n)
{
    float most = 0;
#pragma omp simd reduction(max : most)
    for (size_t k = 0; k < n; k++)
        most = std::fabs(x[k]) > most ? std::fabs(x[k]) : most;
    return most;
}

} // namespace

qos_solver::qos_solver(const std::vector<float>& taps, size_t step, size_t oversampling, float rho,
                       const std::vector<sample>& typical)
    : d_filter(taps, step), d_taps(taps), d_lags(d_filter.autocorrelation()), d_step(step),
      d_oversampling(oversampling), d_rho(rho), d_guess(learned(typical))
{
}

first_guess qos_solver::learned(const std::vector<sample>& typical) const
{
    if (d_oversampling < 1 || d_oversampling > 3 || !(d_rho > 0) || typical.empty())
        throw std::invalid_argument(
            "it takes an oversampling of 1 to 3, a positive rho and a pattern");
    admm run(filters(1024, d_rho), 128, {typical.data(), nullptr, typical.size()});
    run.settle(0.02f, 150);
    return {typical.data(), run.state(), typical.size()};
}

const admm_filters& qos_solver::filters(size_t ring, float rho) const
{
    std::lock_guard lock(d_mutex);
    auto& entry = d_filters[{ring, rho}];
    if (!entry)
        entry = std::make_unique<ring_filters>(d_lags, ring, rho);
    return *entry;
}

const short_frames& qos_solver::side_by_side(size_t n) const
{
    std::lock_guard lock(d_mutex);
    return d_short.try_emplace(n, d_taps, d_step, d_lags, n, d_rho).first->second;
}

std::map<size_t, size_t> qos_solver::solve(const sample* targets, const bool* exact, size_t frames,
                                           size_t n, bool stubborn, sample* waveforms) const
{
    std::vector<size_t> left(frames);
    std::iota(left.begin(), left.end(), 0);
    if (n <= short_frames::longest && !exact && !stubborn)
        left = side_by_side(n).solve(targets, frames, d_guess, waveforms);
    std::map<size_t, size_t> stuck;
    for (const size_t f : left)
        if (const auto place = solve_one(targets + f * n, exact, n, stubborn,
                                         waveforms + f * d_filter.waveform_size(n)))
            stuck[f] = *place;
    return stuck;
}

std::optional<size_t> qos_solver::solve_one(const sample* target, const bool* exact, size_t n,
                                            bool stubborn, sample* waveform) const
{
    const size_t reach = d_filter.reach();
    const attempt& a = stubborn ? thorough : quick;
    samples work(n);
    const size_t guard = a.guard * d_oversampling;
    const bool whole = n + guard <= a.window;
    const admm_filters& chosen =
        filters(whole ? ring_size(n + guard) : a.window, a.stiffness * d_rho);
    d_guess.predict(target, n, work.data());
    admm run(chosen, whole ? 0 : (3 * guard / 2 + 15) / 16 * 16,
             {target, exact, n, work.data(), true});

    for (float tolerance = first_tolerance;
         tolerance > last_tolerance && run.settle(tolerance, a.iterations); tolerance *= 0.7f) {
        samples weights = run.weights(reach);
        for (size_t i = 0; i < n; i++) // what is received
            work[i] = run.reflected()[i] - weights[reach + i] * (1 / chosen.rho);
        const samples multipliers = run.multipliers(reach);
        // Among very many samples, a few are not quite where polish() thought. The certificate
        // leaves their true values in `work`.
        for (int pass = 0; pass < (whole ? 1 : 2); pass++) {
            polish(d_lags, target, exact, work.data(), n, lift_tolerance, &weights[reach]);
            if (certify(target, exact, n, weights, multipliers, waveform, work.data()))
                return std::nullopt;
        }
    }
    const auto smaller = [](sample x, sample y) { return norm(x) < norm(y); };
    const samples pulls = run.multipliers(0);
    return std::max_element(pulls.begin(), pulls.end(), smaller) - pulls.begin();
}

bool qos_solver::certify(const sample* target, const bool* exact, size_t n, const samples& weights,
                         const samples& multipliers, sample* waveform, sample* received) const
{
    const size_t reach = d_filter.reach(), size = d_filter.waveform_size(n);
    d_filter.transmit(&weights[reach], n, waveform);
    d_filter.receive(waveform, n, received);

    const auto energy = rail_products(waveform, waveform, size);
    const auto dual_energy = d_filter.energies(&multipliers[reach], n);
    const auto dual_gain = rail_products(&multipliers[reach], target, n);

    const float largest = peak(rails(waveform), 2 * size);

    const float *goal = rails(target), *y = rails(received);
    const auto least = least_margins(target, exact, received, n);
    float scale[2];
    for (size_t rail = 0; rail < 2; rail++) {
        const certificate c{least[rail], largest, energy[rail], dual_gain[rail], dual_energy[rail]};
        // With pilots, a margin above 1 is theirs to keep.
        scale[rail] = 1 / (exact ? std::min(c.margin(), 1.f) : c.margin());
        if (!c.holds(scale[rail]))
            return false;
        for (size_t i = rail; exact && i < 2 * n; i += 2)
            if (exact[i / 2] && !(std::fabs(scale[rail] * y[i] - goal[i]) <
                                  pilot_tolerance * (1 + std::fabs(goal[i]) / 2)))
                return false;
    }
    scale_rails(rails(waveform), size, scale[0], scale[1]);
    return true;
}

} // namespace gr::tizx
