// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/phy/precoding/negacyclic_filter.h>

namespace gr::tizx
{

/*!
 * The precoder for a coded link: a soft margin with penalty weight q, and a cap on peaks.
 *
 * The waveform is s = G w, a receive pulse for each of its samples, and y = G s is received:
 *
 *     minimise   |s|^2 + leak |w|^2 + q sum of max(0, 1 - c y)^2     subject to |s| <= cap.
 *
 * The sum runs over the rails of every `step`-th sample, with `target` and `exact` as in
 * qos_solver. The small penalty on w keeps the waveform within the filter's band, where clipping
 * alone would spill it. ADMM splits both y and s off, so an iteration is two clips and one
 * filter with two inputs and two outputs:
 *
 *     w = (rho S y' + rho2 G s') / (S + leak + rho S^2 + rho2 S),   with S = G^2.
 *
 * Without the cap, s drops out and an iteration is one plain filter, at a third of the cost. So the
 * first few ignore it.
 *
 * A soft margin ties a sample only to its near neighbours. So a long frame is cut into
 * overlapping windows, and each is solved by itself while it is in the cache.
 */
class soft_solver
{
public:
    //! `taps` are symmetric, with `sps` in a symbol.
    soft_solver(const std::vector<float>& taps, size_t sps, size_t step, float q, float leak,
                float rho, float rho2);

    //! Weights extend this many samples beyond each end of the pattern.
    size_t margin() const { return d_margin; }
    size_t weights_size(size_t n) const { return (n - 1) * d_step + 1 + 2 * d_margin; }

    //! Runs `uncapped` iterations, and then `iterations` or until nothing moves. Thread-safe.
    //! The first guess gives each sign a pulse of weight `swing`.
    void solve(const sample* target, const bool* exact, size_t n, float swing, float cap,
               int uncapped, int iterations, sample* weights) const;

private:
    struct filters {
        negacyclic_filter from_received, from_waveform, to_received, to_waveform;
        negacyclic_filter uncapped_received, uncapped_waveform;
    };

    size_t d_step, d_margin, d_overlap;
    float d_rho;
    float d_softness;               // the share of a shortfall that the clip makes up
    std::vector<filters> d_filters; // for a short transform and a long one
};

} // namespace gr::tizx
