// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::tizx
{

/*!
 * What shows that one rail of a waveform is nearly the best, found by linear convolution.
 *
 * By weak duality, any multipliers m with the target's signs bound the least energy from below by
 * (m' target)^2 / |G' m|^2.
 */
struct certificate {
    //! The most by which an accepted waveform's energy exceeds the optimum.
    static constexpr double max_gap_db = 0.098;

    float least_margin, peak;
    double energy;
    double dual_gain, dual_energy;

    //! An absurd pattern needs so large a waveform that float32 blurs its margin.
    float margin() const { return least_margin - 1e-6f * peak; }

    //! Whether the rail is within max_gap_db of the bound, once it is scaled.
    bool holds(float scale) const
    {
        const double bound = dual_gain * dual_gain / dual_energy;
        return margin() > 0 && energy * scale * scale <= bound * std::pow(10, max_gap_db / 10);
    }
};

} // namespace gr::tizx
