// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/link/front_end.h>
#include <gnuradio/tizx/link/sign_detectors.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::tizx
{
namespace
{

constexpr int dc_window = 24 * 3;
constexpr int stuck_windows = int(front_end::dc_lag) * 3 / dc_window + 1;

constexpr int carrier_window = 96 * 3;
// In cycles per symbol. Noise moves a window's centre by 0.03, and so passes once in hours.
constexpr double tolerated = 0.035, convincing = 0.27;

} // namespace

dc_detector::dc_detector(bool after_burst) : d_patience(after_burst ? 1 : stuck_windows) {}

bool dc_detector::see(sample sign)
{
    d_sum += sign;
    if (++d_count % dc_window)
        return false;
    const sample sum = std::exchange(d_sum, 0);
    const bool stuck = std::max(std::fabs(sum.real()), std::fabs(sum.imag())) > 0.9 * dc_window;
    const bool restart = stuck && d_patience == 1;
    d_patience = stuck && !restart ? d_patience - 1 : stuck_windows;
    d_count = 0;
    return restart;
}

double cfo_detector::see(sample sign)
{
    d_turn += sign * conj(d_last[(d_count + tone_lag - 1) % tone_lag]);
    d_steadiness += sign * conj(std::exchange(d_last[d_count % tone_lag], sign));
    if (++d_count < carrier_window)
        return 0;
    const bool tone = abs(std::exchange(d_steadiness, 0)) > carrier_window;
    const double centre = arg(std::exchange(d_turn, 0)) * 3 / (2 * M_PI);
    d_count = 0;
    for (int side = 0; side < 2; side++) {
        const double pull = tone ? 0 : side ? -centre : centre;
        d_evidence[side] = std::max(d_evidence[side] + pull - tolerated, 0.);
        d_windows[side] = d_evidence[side] > 0 ? d_windows[side] + 1 : 0;
        if (d_evidence[side] > convincing) {
            const double error = 2 * (d_evidence[side] / d_windows[side] + tolerated);
            *this = {};
            return 2 * M_PI * (side ? -error : error);
        }
    }
    return 0;
}

} // namespace gr::tizx
