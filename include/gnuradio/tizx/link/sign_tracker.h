// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <utility>

namespace gr::tizx
{

/*!
 * A Kalman filter for carrier and clock whose measurements are single signs.
 *
 * The state is the phase and the time of a symbol of the burst, and how much each grows from
 * symbol to symbol. A pilot lies near an axis, so its other rail is about
 *
 *     m = angle + (phase - nco) + slope * (instant - time),
 *
 * and has the sign of m + noise. That is a probit likelihood. Each update replaces the true
 * posterior by the Gaussian with its mean and covariance, which has a closed form.
 */
class sign_tracker
{
public:
    using vector = std::array<double, 4>; // phase, its step, time, its step

    struct pilot {
        double position; // in symbols of the burst
        double angle;    // from the axis
        double slope;    // of the other rail, per symbol
        double nco;
        double instant;
        double sign;
    };

    //! `phase_noise` is the deviation of the phase's random walk in one symbol.
    sign_tracker(double position, const vector& state, const vector& deviations,
                 double phase_noise);

    //! Returns m as predicted, with the pilot's sign, and its variance without the noise.
    std::pair<double, double> update(const pilot& p, double noise);

    vector predict(double position) const;

private:
    double d_position;
    vector d_state;
    std::array<vector, 4> d_covariance{};
    double d_phase_noise;
};

} // namespace gr::tizx
