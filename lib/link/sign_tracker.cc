// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/link/sign_tracker.h>

#include <algorithm>
#include <cmath>

namespace gr::tizx
{
namespace
{

constexpr double outliers = 0.002; // signs that the model cannot explain, such as a glitch

} // namespace

sign_tracker::sign_tracker(double position, const vector& state, const vector& deviations,
                           double phase_noise)
    : d_position(position), d_state(state), d_phase_noise(phase_noise)
{
    for (int i = 0; i < 4; i++)
        d_covariance[i][i] = deviations[i] * deviations[i];
}

sign_tracker::vector sign_tracker::predict(double position) const
{
    const auto& [phase, turn, time, period] = d_state;
    const double gap = position - d_position;
    return {phase + gap * turn, turn, time + gap * period, period};
}

std::pair<double, double> sign_tracker::update(const pilot& p, double noise)
{
    auto& P = d_covariance;
    const double gap = p.position - d_position;
    d_state = predict(p.position);
    d_position = p.position;
    for (int i : {0, 2})
        for (int k = 0; k < 4; k++)
            P[i][k] += gap * P[i + 1][k];
    for (int i : {0, 2})
        for (int k = 0; k < 4; k++)
            P[k][i] += gap * P[k][i + 1];
    P[0][0] += std::fabs(gap) * d_phase_noise * d_phase_noise;

    vector gain;
    for (int i = 0; i < 4; i++)
        gain[i] = P[i][0] - p.slope * P[i][2];
    const double mean = p.angle + d_state[0] - p.nco + p.slope * (p.instant - d_state[2]);
    const double variance = gain[0] - p.slope * gain[2];
    const double spread = std::sqrt(variance + noise * noise);

    const double z = p.sign * mean / spread;
    const double density = std::exp(-z * z / 2) / std::sqrt(2 * M_PI);
    const double surprise = density / (outliers + std::erfc(-z / M_SQRT2) / 2);
    const double shrink = std::max(surprise * (surprise + z), 0.) / (spread * spread);
    for (int i = 0; i < 4; i++) {
        d_state[i] += p.sign * surprise * gain[i] / spread;
        for (int k = 0; k < 4; k++)
            P[i][k] -= shrink * gain[i] * gain[k];
    }
    return {p.sign * mean, variance};
}

} // namespace gr::tizx
