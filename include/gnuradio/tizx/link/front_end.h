// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/link/sampler.h>

#include <deque>
#include <optional>

namespace gr::tizx
{

//! The NCO and sample-clock command to the front end. Times are in symbols of the receiver's own
//! clock.
struct command {
    double at;        // when it takes effect, and the first sample is taken
    double period;    // between samples
    size_t count;     // samples
    double phase;     // of the NCO at `at`, in radians
    double frequency; // radians per symbol
    bool hold;        // freezes the DC blocker
    bool restart;     // makes it forget its past, as at power-up
};

/*!
 * The emulated analog half of a 1-bit receiver:
 *
 *     DC blocker -> NCO -> matched filter -> sampling clock -> two comparators
 *
 * It obeys commands and estimates nothing. Only signs come out, and it refuses any that a
 * real device could not follow: one that comes too late, samples too fast, or samples again.
 */
class front_end
{
public:
    //! Symbols from a sample to the first instant that its sign can affect: 16 in the receive
    //! filter, and 4 for the digital receiver.
    static constexpr double loop_delay = 20;

    //! The DC blocker averages over this many symbols. It sees its input `dc_lag` symbols late, so
    //! that a hold catches it before a burst that has only just been detected.
    static constexpr double dc_memory = 1024;
    static constexpr double dc_lag = 136;

    front_end(const sampler& filter, double sps);

    void push(const sample* input, size_t n);

    /*!
     * Takes a command, and returns the signs not yet returned, up to one symbol more than the
     * loop delay before the command's end. Returns nothing, and forgets the command, if that needs
     * more input.
     */
    std::optional<samples> execute(const command& c);

private:
    void run_until(int64_t end);

    sampler d_filter;
    double d_sps;
    samples d_input, d_mixed; // both start at sample d_start
    int64_t d_start = 0;
    std::deque<command> d_commands; // the first is in force
    std::deque<command> d_unread;   // the part of each whose signs have not been returned
    double d_last_commanded = -1;
    double d_last_returned = -loop_delay;
    std::complex<double> d_dc = 0;
    double d_dc_samples = 0;
};

} // namespace gr::tizx
