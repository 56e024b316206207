// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <array>
#include <cstdint>

namespace gr::tizx
{

/*!
 * Looks for 64 known QPSK symbols in signs taken three times a symbol.
 *
 * A pair of signs is a quadrant. Less the known quadrant, it turns by the same angle from each
 * symbol to the next, whatever the carrier's phase and frequency. The detector averages those
 * turns. The last 64 quadrants fit two machine words, so each sample costs a few bit operations.
 */
class preamble_search
{
public:
    preamble_search(const std::array<int, 64>& quadrants, float threshold);

    struct candidate {
        int64_t end; // the sample at which the symbols seem to end, counted from the first ever
        float turn;  // from one to the next, in radians
    };

    std::vector<candidate> push(const sample* signs, size_t n);

private:
    struct quadrants { // 64 numbers modulo 4, the newest in bit 0
        uint64_t high = 0, low = 0;
        void push(int quadrant);
        quadrants operator-(const quadrants& other) const;
    };

    quadrants d_known;
    std::array<quadrants, 3> d_seen;
    int d_threshold; // on the squared length of the sum of turns
    int64_t d_count = 0;
    candidate d_last{-4, 0};
};

} // namespace gr::tizx
