// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/coding/shaper.h>

#include <algorithm>

namespace gr::tizx
{
namespace
{

// Bits are counted from the highest of the first byte. These move 1 to 8 of them, and may touch
// one byte more.

unsigned read_bits(const std::string& bytes, size_t at, size_t count)
{
    const unsigned two = uint8_t(bytes[at / 8]) << 8 | uint8_t(bytes[at / 8 + 1]);
    return two >> (16 - at % 8 - count) & ((1u << count) - 1);
}

void flip_bits(std::string& bytes, size_t at, size_t count, unsigned value)
{
    const unsigned two = (value & ((1u << count) - 1)) << (16 - at % 8 - count);
    bytes[at / 8] ^= char(two >> 8);
    bytes[at / 8 + 1] ^= char(two);
}

void copy_bits(const std::string& from, size_t first, size_t count, std::string& to, size_t at)
{
    for (size_t done = 0; done < count; done += 8) {
        const size_t n = std::min<size_t>(count - done, 8);
        flip_bits(to, at + done, n, read_bits(from, first + done, n));
    }
}

} // namespace

//! Shaped bytes, with one to spare.
struct shaper::block {
    block(size_t bits_per_word, std::string shaped)
        : word(bits_per_word), size(shaped.size()), bytes(std::move(shaped) + '\0')
    {
        const size_t words = 4 * size / word, segments = 4 * (size / (group + 1));
        for (size_t s = 0; s <= segments; s++)
            edges.push_back(s * words / segments);
        for (size_t s = 0; s < segments; s++)
            widths.push_back(int((edges[s + 1] - edges[s]) * word));
    }

    size_t place(size_t rail, size_t index) const { return (2 * index + rail) * word; }

    //! Calls f(its first bit here, its first among the data, its bits) for each run of data.
    template <class F>
    void for_data(F f) const
    {
        for (size_t k = 0; k < 2 * widths.size(); k++) {
            const size_t first = place(k % 2, edges[k / 2]) + 1, next = k + 1;
            const size_t end =
                next < 2 * widths.size() ? place(next % 2, edges[next / 2]) : 8 * size;
            f(first, first - next, end - first);
        }
    }

    //! XORs one rail's segments with the masks that their shaping `bits` pick.
    void mask(size_t rail, const std::vector<uint8_t>& bits, const std::vector<uint64_t>& masks)
    {
        for (size_t s = 0, recent = 0; s < bits.size(); s++) {
            recent = (2 * recent + bits[s]) & (masks.size() - 1);
            uint64_t rest = masks[recent];
            for (size_t i = edges[s]; i < edges[s + 1]; i++, rest <<= word)
                flip_bits(bytes, place(rail, i), word, unsigned(rest >> (64 - word)));
        }
    }

    size_t word, size;
    std::string bytes;
    std::vector<size_t>
        edges;               // the word at which each segment starts on its rail, and the last ends
    std::vector<int> widths; // in bits
};

shaper::shaper(size_t bits_per_word, const std::vector<uint64_t>& masks,
               const std::vector<uint8_t>& costs)
    : d_word(bits_per_word), d_masks(masks), d_costs(costs), d_pair_costs(costs.size() << d_word)
{
    for (size_t bits = 0; bits < d_pair_costs.size(); bits++)
        d_pair_costs[bits] = costs[bits % costs.size()] + costs[bits >> d_word];
}

TIZX_VECTORISED std::vector<uint8_t> shaper::cheapest(const std::vector<uint64_t>& data,
                                                      const std::vector<int>& widths) const
{
    struct path {
        uint64_t bits; // the latest that were sent
        uint32_t cost;
    };
    const size_t states = d_masks.size() / 2, one = d_costs.size() - 1,
                 two = d_pair_costs.size() - 1;
    const int word = int(d_word);
    const uint16_t* pair_costs = d_pair_costs.data();
    std::vector<path> paths(states, {0, 1u << 30}), next(states);
    paths[0].cost = 0;
    std::vector<uint8_t> oldest(data.size() * states); // the bit that each survivor forgets

    for (size_t s = 0; s < data.size(); s++) {
        const int width = widths[s], pairs = width / word / 2, odd = width / word % 2;
        const uint64_t segment = data[s];
        uint8_t* forgotten = &oldest[s * states];
        for (size_t state = 0; state < states; state++) {
            const path &first = paths[state / 2], &second = paths[(state + states) / 2];
            const uint64_t x = first.bits << width | (segment ^ d_masks[state] >> (64 - width));
            const uint64_t y =
                second.bits << width | (segment ^ d_masks[state + states] >> (64 - width));
            uint64_t a = x, b = y;
            uint32_t cost_a = first.cost, cost_b = second.cost;
            for (int k = 0; k < pairs; k++, a >>= 2 * word, b >>= 2 * word)
                cost_a += pair_costs[a & two], cost_b += pair_costs[b & two];
            if (odd)
                cost_a += d_costs[a & one], cost_b += d_costs[b & one];
            const bool better = cost_b < cost_a; // a coin toss, so no branch may depend on it
            next[state] = {x ^ ((x ^ y) & -uint64_t(better)), std::min(cost_a, cost_b)};
            forgotten[state] = better;
        }
        paths.swap(next);
    }

    const auto cheaper = [](const path& a, const path& b) { return a.cost < b.cost; };
    size_t state = std::min_element(paths.begin(), paths.end(), cheaper) - paths.begin();
    std::vector<uint8_t> chosen(data.size());
    for (size_t s = data.size(); s-- > 0;) {
        chosen[s] = state & 1;
        state = (state + oldest[s * states + state] * states) / 2;
    }
    return chosen;
}

std::string shaper::shape(const std::string& data) const
{
    block out(d_word, std::string(data.size() + data.size() / group, '\0'));
    const std::string padded = data + '\0';
    out.for_data(
        [&](size_t here, size_t there, size_t n) { copy_bits(padded, there, n, out.bytes, here); });
    for (size_t rail = 0; rail < 2; rail++) {
        std::vector<uint64_t> segments(out.widths.size());
        for (size_t s = 0; s < segments.size(); s++)
            for (size_t i = out.edges[s]; i < out.edges[s + 1]; i++)
                segments[s] =
                    segments[s] << d_word | read_bits(out.bytes, out.place(rail, i), d_word);
        out.mask(rail, cheapest(segments, out.widths), d_masks);
    }
    return out.bytes.substr(0, out.size);
}

std::string shaper::unshape(const std::string& shaped) const
{
    block in(d_word, shaped);
    for (size_t rail = 0; rail < 2; rail++) {
        std::vector<uint8_t> bits;
        for (size_t s = 0; s < in.widths.size(); s++)
            bits.push_back(uint8_t(read_bits(in.bytes, in.place(rail, in.edges[s]), 1)));
        in.mask(rail, bits, d_masks);
    }
    std::string data(in.size - in.size / (group + 1) + 1, '\0');
    in.for_data(
        [&](size_t here, size_t there, size_t n) { copy_bits(in.bytes, here, n, data, there); });
    data.pop_back();
    return data;
}

} // namespace gr::tizx
