// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <array>

namespace gr::tizx
{

//! A real FIR between a waveform and a grid of every `step`-th sample: G and its transpose.
class pulse_filter
{
public:
    pulse_filter(const std::vector<float>& taps, size_t step);

    //! Samples in the waveform that n grid points span, tails included.
    size_t waveform_size(size_t n) const { return (n - 1) * d_step + d_ntaps; }

    //! Grid points that a waveform of this many samples covers whole.
    size_t grid_size(size_t size) const
    {
        return size < d_ntaps ? 0 : (size - d_ntaps) / d_step + 1;
    }

    //! The furthest that one grid point is from another whose pulse it overlaps.
    size_t half_length() const { return d_phases[0].size() - 1; }

    //! The taps' autocorrelation at grid lags 0 to half_length(): the first row of K = G G'.
    std::vector<float> autocorrelation() const;

    //! out[i] = sum over k of taps[k] * waveform[i * step + k], for i below n.
    void receive(const sample* waveform, size_t n, sample* out) const;

    //! Adds up one pulse for each weight. Writes waveform_size(n) samples, and reads weights
    //! -half_length() to n + half_length(), so that pulses outside the frame can be cropped.
    void transmit(const sample* weights, size_t n, sample* waveform) const;

    //! What the waveform of transmit() would have on each rail.
    std::array<double, 2> energies(const sample* weights, size_t n) const;

private:
    //! Calls f(i, sums) with a tile of each phase of the waveform, from grid point i on.
    template <class F>
    void for_tiles(const sample* weights, size_t n, F f) const;

    size_t d_step;
    size_t d_ntaps;
    std::vector<std::vector<float>> d_phases; // taps p, p + step, ...
    std::vector<std::vector<float>> d_reversed;
};

float largest_magnitude(const sample* x, size_t n);

} // namespace gr::tizx
