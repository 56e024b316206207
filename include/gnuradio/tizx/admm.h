// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/ring_filter.h>

namespace gr::tizx
{

//! What ADMM needs of K at one ring size. S is K's spectrum.
struct admm_filters {
    admm_filters(const std::vector<float>& autocorrelation, size_t size, float rho);

    float rho;
    ring_filter to_received; // rho S / (1 + rho S)
    ring_filter to_weights;  // rho / (1 + rho S)
};

/*!
 * Minimises w' K w subject to lower <= K w <= upper, for I and Q at once.
 *
 * With y = K w this is Douglas-Rachford splitting between the energy y' K^-1 y and the box.
 * From a state v, one iteration is
 *
 *     z = clip(v),   y = rho S / (1 + rho S) * (2 z - v),   v += relaxation * (y - z).
 *
 * At every step y = K w holds for w = rho / (1 + rho S) * (2 z - v), and rho (z - v) are
 * multipliers of the right signs. So any iterate gives a waveform and a lower bound.
 *
 * A short frame lies on one ring, between free samples. A long one is filtered in
 * blocks by overlap-save. A block rests once it is within tolerance, so one hard stretch
 * does not hold up the others and time grows linearly.
 */
class admm
{
public:
    //! A halo of 0 puts the frame on one ring. For `target` and `exact` see qos_solver.
    admm(const admm_filters& filters, size_t halo, const sample* target, const bool* exact,
         size_t n);

    //! Iterates until every block's estimated excess amplitude is below `tolerance`.
    //! False when the iterations since construction reach `limit`.
    bool settle(float tolerance, int limit);

    //! Pulse weights for grid points -reach to n + reach.
    samples weights(size_t reach);

    //! Multipliers, in the same layout.
    samples multipliers(size_t reach) const;

private:
    const sample* filter(size_t start, const ring_filter& response, size_t halo);

    const admm_filters& d_filters;
    size_t d_n;
    size_t d_halo;
    size_t d_first; // where the frame starts in the arrays
    size_t d_blocks;
    int d_iterations = 0;
    samples d_lower, d_upper, d_state, d_reflected, d_filtered;
};

} // namespace gr::tizx
