// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/link/preamble_search.h>

#include <cmath>

namespace gr::tizx
{

// Inlined, so that it becomes one instruction where the CPU has that.
TIZX_INLINE static int count(uint64_t bits)
{
    return __builtin_popcountll(bits << 1); // 64 quadrants make 63 turns
}

TIZX_INLINE void preamble_search::quadrants::push(int quadrant)
{
    high = high << 1 | (quadrant >> 1 & 1);
    low = low << 1 | (quadrant & 1);
}

TIZX_INLINE preamble_search::quadrants
preamble_search::quadrants::operator-(const quadrants& other) const
{
    return {high ^ other.high ^ (~low & other.low), low ^ other.low};
}

preamble_search::preamble_search(const std::array<int, 64>& known, float threshold)
    : d_threshold(int(threshold * threshold * 63 * 63))
{
    for (const int quadrant : known)
        d_known.push(quadrant);
}

TIZX_VECTORISED std::vector<preamble_search::candidate> preamble_search::push(const sample* signs,
                                                                              size_t n)
{
    std::vector<candidate> found;
    for (size_t i = 0; i < n; i++, d_count++) {
        const bool left = signs[i].real() < 0, below = signs[i].imag() < 0;
        quadrants& seen = d_seen[d_count % 3];
        seen.push(2 * below + (left != below));

        const quadrants carrier = seen - d_known;
        const quadrants turn = carrier - quadrants{carrier.high >> 1, carrier.low >> 1};
        const int odd = count(turn.low);
        const int re = 63 - odd - 2 * count(turn.high & ~turn.low);
        const int im = odd - 2 * count(turn.high & turn.low);
        if (re * re + im * im <= d_threshold)
            continue;
        const candidate next{d_count, std::atan2(float(im), float(re))};
        if (next.end > d_last.end + 3 || std::cos(next.turn - d_last.turn) < 0.98f) // another peak
            found.push_back(d_last = next);
    }
    return found;
}

} // namespace gr::tizx
