// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/qos_solver.h>
#include <gnuradio/tizx/ring_filter.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

struct attempt {
    size_t guard;    // free symbols on a ring; a block's halo is twice that
    size_t window;   // the largest ring
    float stiffness; // times rho
    int iterations;
};

// Random data settles at the first attempt. Stubborn patterns and narrow roll-offs have longer
// tails and larger multipliers.
constexpr attempt attempts[] = {{21, 1024, 1, 600}, {80, 4096, 6, 3000}};

constexpr float first_tolerance = 0.0105f; // in amplitude; max_gap_db is 0.0113
constexpr float last_tolerance = 0.001f;
constexpr float pilot_tolerance = 0.03f; // of the margin, plus half that of the pilot

//! For one user, whose K is the same for I and Q and has the spectrum S.
class rail_filters : public admm_filters
{
public:
    rail_filters(const std::vector<float>& lags, size_t ring, float penalty)
        : admm_filters(ring, 1, penalty),
          d_received(ring, [&](double f) { return 1 - 1 / denominator(lags, f); }),
          d_weights(ring, [&](double f) { return rho / denominator(lags, f); })
    {
    }

    void apply(response wanted, const sample* in, size_t, const float*, sample* out) const override
    {
        (wanted == to_received ? d_received : d_weights).apply(in, out);
    }

private:
    double denominator(const std::vector<float>& lags, double frequency) const
    {
        return 1 + rho * std::max(even_response(lags, frequency), 0.);
    }

    ring_filter d_received, d_weights;
};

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

TIZX_VECTORISED float peak(const float* x, size_t n)
{
    float most = 0;
#pragma omp simd reduction(max : most)
    for (size_t k = 0; k < n; k++)
        most = std::fabs(x[k]) > most ? std::fabs(x[k]) : most;
    return most;
}

} // namespace

qos_solver::qos_solver(const std::vector<float>& taps, size_t step, size_t oversampling, float rho)
    : d_filter(taps, step), d_oversampling(oversampling), d_rho(rho)
{
    if (oversampling < 1 || oversampling > 3 || !(rho > 0))
        throw std::invalid_argument("oversampling must be 1 to 3, and rho positive");
}

const admm_filters& qos_solver::filters(size_t size, float rho) const
{
    std::lock_guard lock(d_mutex);
    auto& entry = d_filters[{size, rho}];
    if (!entry)
        entry = std::make_unique<rail_filters>(d_filter.autocorrelation(), size, rho);
    return *entry;
}

bool qos_solver::solve(const sample* target, const bool* exact, size_t n, sample* waveform) const
{
    const size_t reach = d_filter.reach();
    for (const attempt& a : attempts) {
        const size_t guard = a.guard * d_oversampling;
        const bool ring = n + guard <= a.window;
        const size_t halo = ring ? 0 : (2 * guard + 15) / 16 * 16;
        admm run(filters(ring ? ring_size(n + guard) : a.window, a.stiffness * d_rho), halo,
                 {target, exact, n});
        for (float tolerance = first_tolerance;
             tolerance > last_tolerance && run.settle(tolerance, a.iterations); tolerance *= 0.75f)
            if (certify(target, exact, n, run.weights(reach), run.multipliers(reach), waveform))
                return true;
    }
    return false;
}

bool qos_solver::certify(const sample* target, const bool* exact, size_t n, const samples& weights,
                         const samples& multipliers, sample* waveform) const
{
    const size_t reach = d_filter.reach(), size = d_filter.waveform_size(n);
    samples received(n), dual(size);
    d_filter.transmit(&weights[reach], n, waveform);
    d_filter.receive(waveform, n, received.data());
    d_filter.transmit(&multipliers[reach], n, dual.data());

    const auto energy = rail_products(waveform, waveform, size);
    const auto dual_energy = rail_products(dual.data(), dual.data(), size);
    const auto dual_gain = rail_products(&multipliers[reach], target, n);

    // An absurd pattern needs so large a waveform that float32 blurs its margin.
    const float rounding = 1e-6f * peak(rails(waveform), 2 * size);

    const float *goal = rails(target), *y = rails(received.data());
    float scale[2];
    for (size_t rail = 0; rail < 2; rail++) {
        float margin = INFINITY;
        for (size_t i = rail; i < 2 * n; i += 2)
            if (goal[i] != 0 && !(exact && exact[i / 2]))
                margin = std::min(margin, y[i] * goal[i]);
        margin -= rounding;
        if (!(margin > 0))
            return false;
        // With pilots, a margin above 1 is theirs to keep.
        scale[rail] = 1 / (exact ? std::min(margin, 1.f) : margin);
        for (size_t i = rail; exact && i < 2 * n; i += 2)
            if (exact[i / 2] && !(std::fabs(scale[rail] * y[i] - goal[i]) <
                                  pilot_tolerance * (1 + std::fabs(goal[i]) / 2)))
                return false;
        const double bound = dual_gain[rail] * dual_gain[rail] / dual_energy[rail];
        if (!(energy[rail] * scale[rail] * scale[rail] <= bound * std::pow(10, max_gap_db / 10)))
            return false;
    }
    for (size_t k = 0; k < size; k++)
        waveform[k] = {scale[0] * waveform[k].real(), scale[1] * waveform[k].imag()};
    return true;
}

} // namespace gr::tizx
