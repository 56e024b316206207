// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/link/equaliser.h>
#include <gnuradio/tizx/link/pilot_fit.h>
#include <gnuradio/tizx/link/sampler.h>

namespace gr::tizx
{

/*!
 * One burst's clock and carrier, from its samples at full resolution.
 *
 * It does not know the format. Positions count the burst's symbols, and `known` has a symbol or a
 * zero for each.
 */
class full_sync
{
public:
    //! These must outlive it. `pulse` and `slope` take symbols, and give their received waveform
    //! and its derivative.
    struct filters {
        const sampler &receive, &pulse, &slope;
    };

    //! As detected: the time of position 0, and the carrier in radians per symbol.
    full_sync(filters used, double sps, double first, double carrier)
        : start(first), frequency(carrier), d_filters(used), d_sps(sps)
    {
    }

    //! Copies the samples from time `origin` on. The carrier comes off before the filter, so that
    //! the filter sees a centred signal.
    void load(const sample* x, size_t n, double origin, sample dc, bool inverted);

    //! `count` samples from a position on, at `rate` a symbol, through `fir` and then `taps`.
    void read(const sampler& fir, double position, size_t count, size_t rate,
              const std::vector<sample>& taps, sample* out) const;

    //! What the receiver's DC has become, at two samples per symbol from position 0.
    samples dc(size_t halves) const;

    //! Refines start and frequency on the n symbols that open the burst. Returns the `count`
    //! symbols after them, or none if there is no signal.
    samples refine(const sample* known, size_t n, size_t count);

    //! From the n symbols that open the burst.
    equaliser equalise(const sample* known, size_t n, size_t rate) const;

    //! Fits the blocks of known symbols at `starts`, and sets the clock by them.
    pilot_fit lock(const sample* known, size_t n, const std::vector<double>& starts, size_t rate,
                   const std::vector<sample>& taps);

    //! The clock may drift by a symbol, so each lock() goes only as far as the last predicts.
    static std::vector<double> horizons(double end);

    //! lock() out to each horizon in turn.
    pilot_fit track(const sample* known, size_t n, const std::vector<double>& starts, size_t rate,
                    const std::vector<sample>& taps);

    const sampler& matched_filter() const { return d_filters.receive; }

    double start, frequency, period = 1;

private:
    //! The received waveform of n known symbols at two samples per symbol, with `room` more at each
    //! end.
    samples clean(const sample* known, size_t n, size_t halves, size_t room) const;

    filters d_filters;
    double d_sps, d_origin = 0, d_mixed_at = 0; // the last is the frequency that came off
    samples d_mixed;
};

} // namespace gr::tizx
