// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <array>

namespace gr::tizx
{

// What the 1-bit receiver learns from signs, three per symbol, while it has no burst.

/*!
 * Signs that stick mean that a tone or a glitch has upset the DC blocker. It can start afresh once
 * its late input is quiet: after a long wait, or at once in a burst's wake.
 */
class dc_detector
{
public:
    explicit dc_detector(bool after_burst = false);

    //! True if the DC blocker should restart.
    bool see(sample sign);

private:
    int d_patience, d_count = 0;
    sample d_sum = 0;
};

/*!
 * Finds a signal that the NCO has missed.
 *
 * Signs turn, on average, with the centre of their spectrum. For noise that is zero. For a burst
 * it is about half of the NCO's error, because the matched filter cuts off the far side.
 * A cumulative sum in each direction tells the two apart, from any part of the burst.
 */
class cfo_detector
{
public:
    //! The step that the NCO should take, in radians per symbol: nearly always 0.
    double see(sample sign);

private:
    static constexpr int tone_lag = 12;

    std::array<sample, tone_lag> d_last{};
    int d_count = 0;
    sample d_turn = 0, d_steadiness = 0;
    std::array<double, 2> d_evidence{}; // for a carrier above, and below
    std::array<int, 2> d_windows{};
};

} // namespace gr::tizx
