// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/phy/precoding/admm.h>
#include <gnuradio/tizx/phy/precoding/short_frames.h>
#include <gnuradio/tizx/phy/pulse_filter.h>

#include <map>
#include <memory>
#include <mutex>
#include <optional>

namespace gr::tizx
{

/*!
 * The least-energy waveform whose received samples keep a margin of 1.
 *
 * Each rail of `target` is +1 or -1 for a sample that must lie beyond that value, or 0 for a
 * free one. Where `exact` is set (it may be null), the sample must equal its target: a pilot.
 *
 * The optimum is a sum of receive pulses, G' w. admm and polish() find the weights, or
 * interior_point() where that is quicker or ADMM stalls. certify() then judges the waveform itself
 * by linear convolution, trusting nothing that the iteration says. Short frames without pilots go
 * to short_frames first. Methods are thread-safe.
 */
class qos_solver
{
public:
    //! `rho` is ADMM's penalty, or 0 for no ADMM, and `oversampling` the grid points per symbol.
    //! The warm start is learned from a `typical` pattern of a few thousand samples.
    qos_solver(const std::vector<float>& taps, size_t step, size_t oversampling, float rho,
               const std::vector<sample>& typical);

    const pulse_filter& filter() const { return d_filter; }

    //! Writes filter().waveform_size(n) samples for each frame. For those that could not be
    //! certified, it says where the pattern is hardest. A `thorough` one uses no ADMM.
    std::map<size_t, size_t> solve(const sample* targets, const bool* exact, size_t frames,
                                   size_t n, bool thorough, sample* waveforms) const;

    /*!
     * Builds the waveform of `weights` and scales each rail to a margin of exactly 1. True if
     * the pilots are in place and the `multipliers` give a certificate. Both arrays run from
     * -half_length to n + half_length.
     * `received` gets the n samples, before the scaling.
     */
    bool certify(const sample* target, const bool* exact, size_t n, const samples& weights,
                 const samples& multipliers, sample* waveform, sample* received) const;

private:
    // These return nothing once the waveform is certified, and else their last multipliers.
    std::optional<samples> try_admm(const sample* target, const bool* exact, size_t n,
                                    sample* waveform) const;
    std::optional<samples> try_interior_point(const sample* target, const bool* exact, size_t n,
                                              bool thorough, sample* waveform) const;
    const admm_filters& filters(size_t fft_size) const;
    const short_frames& side_by_side(size_t n) const;

    pulse_filter d_filter;
    std::vector<float> d_taps, d_autocorrelation;
    size_t d_step;
    size_t d_oversampling;
    float d_rho;
    mutable std::mutex d_mutex;
    mutable std::map<size_t, std::unique_ptr<admm_filters>> d_filters;
    mutable std::map<size_t, short_frames> d_short;
    std::optional<warm_start> d_warm_start;
};

} // namespace gr::tizx
