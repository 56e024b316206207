// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

/*!
 * The channel's response from a run of known symbols, and an FIR that undoes it.
 *
 * Every tap that is estimated adds noise. So the model has taps within a symbol of the main path,
 * and gains those out to four and a half only when they explain clearly more than noise would. The
 * FIR is no longer than it takes to push what is left of the multipath well under the noise.
 */
struct equaliser {
    //! Half symbols by which `clean` runs on, before and after the other two.
    static constexpr size_t half_length = 9;

    //! `seen` and `clean` are n samples, two per symbol, as received and as sent. `dc` is what the
    //! receiver's DC has become in them. The FIR gets `rate` taps per symbol.
    equaliser(const sample* clean, const sample* seen, const sample* dc, size_t n, size_t rate);

    double gain;
    std::vector<sample> taps; // as sampler::read takes them
};

} // namespace gr::tizx
