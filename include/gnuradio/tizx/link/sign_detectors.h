// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <array>

namespace gr::tizx
{

// What the 1-bit receiver learns from signs, three a symbol, while it has no burst.

/*!
 * Signs that stick mean that a tone or a glitch has upset the DC block. It can start afresh once
 * its late input is quiet: after a long wait, or at once in a burst's wake.
 */
class dc_watch
{
public:
    explicit dc_watch(bool after_burst = false);

    //! True if the DC block should restart.
    bool see(sample sign);

private:
    int d_patience, d_count = 0;
    sample d_sum = 0;
};

/*!
 * Finds a signal that the oscillator has missed.
 *
 * Signs turn, on average, with the centre of their spectrum. For noise that is zero. For a burst
 * it is about half of the oscillator's error, because the receive filter cuts off the far side.
 * A cumulative sum in each direction tells the two apart, from any part of the burst.
 */
class carrier_watch
{
public:
    //! The step that the oscillator should take, in radians a symbol: nearly always 0.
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
