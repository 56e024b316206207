// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/link/preamble_search.h>

#include <cmath>
#include <deque>
#include <memory>
#include <optional>

namespace gr::tizx
{

//! The acquisition symbols as the search sees them. Searches share one, which never changes.
struct acquisition {
    static constexpr size_t rate = 3;        // signs per symbol
    static constexpr size_t tones = 32;      // CFOs that are tried around a coarse estimate
    static constexpr double max_cfo = 0.06;  // the furthest, in cycles per symbol
    static constexpr double turn = M_PI / 4; // from each symbol to the next, beside its quadrant

    //! `waveform` runs from the first symbol to the last, at `rate` samples per symbol.
    acquisition(const std::array<int, 64>& quadrants, const std::vector<sample>& waveform);

    //! Of a tone, in radians per symbol.
    static double frequency(double tone)
    {
        return 2 * M_PI * max_cfo * (2 * tone / (tones - 1) - 1);
    }

    std::array<int, 64> quadrants;
    size_t size;    // of the waveform
    floats matched; // for each sample, the real parts of all tones and then the imaginary parts
};

//! A first estimate of a burst's clock and carrier.
struct preamble_detection {
    double start;     // of position 0, in symbols from the search's first sign
    double frequency; // radians per symbol
    double phase;     // in the middle of the acquisition symbols
    double score;     // about 0.9 for a clean burst
};

/*!
 * Finds bursts in signs taken three times a symbol: preamble_search, which ignores the carrier,
 * names candidates, and a correlation over delays and frequencies examines each. It works to about
 * a quarter of the symbol rate from where the signs were filtered.
 */
class burst_search
{
public:
    explicit burst_search(std::shared_ptr<const acquisition> known);

    //! Any samples may be given. Only their phases count.
    std::vector<preamble_detection> push(const sample* signs, size_t n);

    //! Symbols from position 0 to where `phase` holds.
    double centre() const { return double(d_known->size / 2) / acquisition::rate; }

private:
    std::optional<preamble_detection> examine(const sample* signs, int64_t first,
                                              double coarse_cfo) const;

    std::shared_ptr<const acquisition> d_known;
    preamble_search d_detector;
    samples d_recent;
    int64_t d_count = 0;
    std::deque<preamble_search::candidate> d_candidates;
    double d_last_start = -1e9;
};

} // namespace gr::tizx
