// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::tizx
{

/*!
 * Chooses one rail's shaping bits by a Viterbi search.
 *
 * Segment s holds widths[s] bits of data[s], right-aligned, and is sent XORed with the leading
 * bits of masks[last few shaping bits]. A path costs the sum, over its words, of costs[the bits
 * of the last few words]. Both tables have a power of two entries. Each survivor keeps its own
 * past words, so a state need not.
 */
std::vector<uint8_t> cheapest_shaping(const std::vector<uint64_t>& data,
                                      const std::vector<int>& widths, int bits_per_word,
                                      const uint64_t* masks, std::size_t mask_count,
                                      const uint8_t* costs, std::size_t cost_count);

} // namespace gr::tizx
