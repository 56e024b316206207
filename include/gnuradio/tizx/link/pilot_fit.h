// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <array>

namespace gr::tizx
{

/*!
 * Fits the clock, the carrier and the front ends' impairments to a burst's known symbols.
 *
 * With c the carrier, d what DC becomes in the receiver's mixer, and a a known symbol,
 *
 *     seen = c (a + timing_error * slope) + f0 d + f1 d^2 conj(c a) + f2 c + f3 c conj(a) + noise.
 *
 * The impairments f are the receiver's DC and IQ image, then the transmitter's. `timing_error` is a
 * line over the burst. The phase and the level of c are each the likeliest random walk with a
 * drift, through one measurement for each block of symbols, and as loose as those show it to be.
 * Each of the three is fitted in turn, given the other two.
 */
class pilot_fit
{
public:
    static constexpr size_t block = 8;

    //! `starts` are the blocks' positions, in rising order; there are at least two. The angle of
    //! d is dc_phase + dc_turn * position.
    pilot_fit(const std::vector<double>& starts, const sample* seen, const sample* known,
              const sample* slopes, double dc_phase, double dc_turn);

    //! Takes carrier and impairments off n samples, at start + i * step.
    void correct(sample* x, size_t n, double start, double step) const;

    double timing_error = 0; // symbols by which position 0 was sampled late
    double clock_error = 0;  // and more for each symbol
    double residual_cfo = 0; // in radians per symbol
    double noise = 1e-2;     // the power of what is left, over that of c

private:
    //! The slope of the phases so far, by which the next is unwrapped.
    double trend(const std::vector<double>& raw) const;

    //! c and d at each of n positions.
    void along(size_t n, double start, double step, sample* c, sample* d) const;

    double d_dc_phase, d_dc_turn;
    std::vector<double> d_knots;
    std::vector<std::complex<double>> d_logs; // of the carrier
    std::array<sample, 4> d_impairments{};
};

} // namespace gr::tizx
