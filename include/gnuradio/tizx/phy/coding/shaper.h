// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::tizx
{

/*!
 * Trellis shaping of bytes. docs/shaping.md has the format.
 *
 * Words go to the two rails in turn, and each rail is cut into segments. A segment starts with a
 * shaping bit, and is sent XORed with the leading bits of masks[last few shaping bits]. A Viterbi
 * search picks those bits. A path costs the sum, over its words, of costs[the bits of the last few
 * words]. Each survivor keeps its own past words, so a state need not.
 */
class shaper
{
public:
    static constexpr size_t group = 19; // every this many bytes get one more, of shaping bits

    //! Both tables have a power of two entries.
    shaper(size_t bits_per_word, const std::vector<uint64_t>& masks,
           const std::vector<uint8_t>& costs);

    //! Each takes at least one group, and unshape() a size that shape() can give.
    std::string shape(const std::string& data) const;
    std::string unshape(const std::string& shaped) const;

private:
    struct block;

    std::vector<uint8_t> cheapest(const std::vector<uint64_t>& data,
                                  const std::vector<int>& widths) const;

    size_t d_word;
    std::vector<uint64_t> d_masks;
    std::vector<uint8_t> d_costs;
    std::vector<uint16_t> d_pair_costs; // of two words at once, which halves the look-ups
};

} // namespace gr::tizx
