// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/link/burst_search.h>
#include <gnuradio/tizx/link/front_end.h>
#include <gnuradio/tizx/link/sign_detectors.h>
#include <gnuradio/tizx/link/sign_tracker.h>

namespace gr::tizx
{

//! A known symbol near an axis, and the slope of the waveform there.
struct known_symbol {
    int position;
    sample value, slope;
};

//! What follows a header.
struct burst_plan {
    int rate;     // signs per symbol that the body is wanted at: 1, 2, 3 or 6
    int end;      // the position after the last pilot
    double noise; // that the loops are tuned for
    std::vector<int> pilot_starts;
    int misses; // pilots in a block that must be quite wrong, for it to give the burst up
};

//! A burst that the receiver has followed for as long as it could.
struct tracked_burst {
    double start = 0;     // as detected
    bool whole = false;   // or it was cut off, or its header was refused
    samples signs;        // of the body, at the plan's rate
    double frequency = 0; // radians per symbol
    double period = 1;    // of a symbol, by our clock
    samples loops; // for each symbol, the error of the NCO and the clock: degrees + j % of a symbol
    std::vector<double> means; // of the first pilots as predicted, with their signs
    std::vector<double> variances;
};

/*!
 * The digital half of the 1-bit receiver. It is given signs, and nothing else.
 *
 * next_command() is what it wants of the front end next, and answer() takes the result. Signs lag
 * by the loop delay, so each command is given before the last has been answered in full. The search
 * never pauses, so a burst that was cut off cannot hide the next one.
 *
 * It does not know the format. When wants_plan(), the caller reads preamble() and calls follow().
 */
class sign_receiver
{
public:
    struct format {
        std::shared_ptr<const acquisition> search;
        std::vector<known_symbol> training;
        std::vector<known_symbol> pilots; // one block, from position 0
        int header_start, body_start;
    };

    //! The NCO starts at `frequency`, in radians per symbol, and steps up to `range` from it.
    sign_receiver(format known, double frequency, double range);

    command next_command();
    void answer(const sample* signs, size_t n);

    //! Commands `device` until it needs more input, or a plan is wanted.
    void run(front_end& device);

    bool wants_plan() const;
    //! Three signs for each symbol of the preamble, and zeros where it took none.
    samples preamble() const;
    //! Without a plan it gives the burst up.
    void follow(std::optional<burst_plan> plan);

    //! The bursts that have ended since the last call.
    std::vector<tracked_burst> take_ended();
    //! When the burst that it follows now began.
    std::optional<double> current_start() const;

private:
    struct tick { // a sign that was asked for
        double time, phase, frequency;
        double jumps; // all that the NCO's phase has made
        int64_t burst;
        int sixths; // its position in that burst
        bool fine;  // whether the clock takes six in a symbol
    };
    struct burst {
        //! The phase that the tracker follows is the carrier's less this. Otherwise an error of
        //! time would pass for one of phase, far from 0 Hz.
        double nominal(double time) const { return base * (time - result.start); }

        sign_tracker tracker, untrained;
        double base; // the frequency as detected
        int64_t number;
        int position; // the next symbol to command
        std::optional<burst_plan> plan{};
        std::vector<known_symbol> known{};
        std::vector<sign_tracker::pilot> training{}; // as it was seen
        size_t learned = 0;
        int first_miss = 0, misses = 0; // where pilots began to be quite wrong, and how many
        samples preamble{};
        std::vector<std::array<double, 3>> history{}; // position, phase and time of each command
        tracked_burst result{};
    };

    command track_burst();
    void take(const tick& t, sample sign);
    void learn(const tick& t, sample sign);
    void watch(sample sign);
    void begin(const preamble_detection& seen);
    void end(bool whole);

    format d_format;
    burst_search d_search;
    samples d_unsearched;
    sample d_unjump = 1;
    double d_unjumped = 0;        // its angle
    std::vector<tick> d_searched; // a ring, of the latest ticks that the search was given
    int64_t d_searched_count = 0, d_bursts = 0;
    std::optional<burst> d_burst;
    std::vector<tracked_burst> d_ended;

    std::optional<command> d_command;
    std::deque<tick> d_ticks;
    tick d_next{};            // where the clock and the NCO are when the last command runs out
    double d_period = 1. / 3; // of the last command
    double d_home, d_range, d_hold_until = 0, d_watch_from = 0;
    double d_coarse_until = -1e9; // the last time that it took two signs per symbol
    bool d_restart = false;
    dc_detector d_dc;
    cfo_detector d_cfo;
};

} // namespace gr::tizx
