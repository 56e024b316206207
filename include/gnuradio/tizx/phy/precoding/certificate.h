// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/phy/precoding/admm.h>

#include <array>
#include <cmath>

namespace gr::tizx
{

/*!
 * Shows that a waveform is nearly the best. Its sums come from linear convolution, and trust
 * nothing that a solver says.
 *
 * By weak duality, any multipliers m with the target's signs bound the least energy from below by
 * (m' target)^2 / |G' m|^2.
 */
struct certificate {
    //! The most by which one user's waveform may exceed the least energy.
    static constexpr double max_gap_db = 0.098;

    //! The least, less what float32 may blur. It is 0 if a pilot is out of place.
    float margin = INFINITY;
    double energy = 0, dual_gain = 0, dual_energy = 0;

    //! The duality gap of the waveform as it is.
    double gap_db() const
    {
        return dual_gain > 0 ? 10 * std::log10(energy * dual_energy / (dual_gain * dual_gain))
                             : INFINITY;
    }

    //! Whether the gap is within `limit_db`, once the waveform is divided by its margin.
    bool holds(double limit_db = max_gap_db) const
    {
        return margin > 0 && gap_db() - 20 * std::log10(margin) <= limit_db;
    }
};

//! The margins and dual gains of one user's I and Q. `rounding` comes off the margins.
std::array<certificate, 2> certify_rails(const sample* target, const bool* exact,
                                         const sample* received, const sample* multipliers,
                                         size_t n, float rounding);

//! For all users of `problem` at once, whose waveform has this `energy`. With a soft margin, the
//! certificate is for the whole cost.
certificate certify_users(const admm_problem& problem, const sample* received,
                          const sample* multipliers, double energy, double dual_energy);

//! Sums of a * b for the I rail and the Q rail.
std::array<double, 2> rail_products(const sample* a, const sample* b, size_t n);

} // namespace gr::tizx
