// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/phy/precoding/warm_start.h>

#include <functional>

namespace gr::tizx
{

//! A real matrix for sixteen vectors at once, whose entries lie side by side in vector lanes.
class lane_matrix
{
public:
    static constexpr size_t width = 16;
    static constexpr size_t tile = 4; // rows whose sums stay in registers

    lane_matrix() = default;
    lane_matrix(size_t rows, size_t columns, const std::function<double(size_t, size_t)>& entry);

    //! Writes whole tiles, so `out` needs room for them.
    void apply(const float* in, float* out) const;

private:
    std::vector<size_t> d_spans; // of each tile: the columns outside hold only zeros
    floats d_entries;
};

/*!
 * qos_solver's problem for many frames of one short length, with a rail in each vector lane.
 *
 * A short frame is too little work for a transform, and too few samples to fill the vectors of a
 * filter. Side by side, every step is a plain matrix. A rail that has settled hands its lane to
 * the next, and no lane touches another, so a frame's waveform does not depend on its company.
 */
class short_frames
{
public:
    static constexpr size_t longest = 100;

    //! `autocorrelation` is the first row of K, and n the samples in a frame's target.
    short_frames(const std::vector<float>& taps, size_t step,
                 const std::vector<float>& autocorrelation, size_t n, float rho);

    //! Writes the waveforms that it can certify, and returns the other frames.
    std::vector<size_t> solve(const sample* targets, size_t frames, const warm_start& warm,
                              sample* waveforms) const;

private:
    struct settled;
    settled settle(const sample* targets, size_t frames, const warm_start& warm) const;

    size_t d_n, d_size;
    float d_rho;
    // K reads the same backwards, so a frame's even and odd parts each get half of its filter.
    lane_matrix d_even, d_odd;
    lane_matrix d_transmit, d_receive;
};

} // namespace gr::tizx
