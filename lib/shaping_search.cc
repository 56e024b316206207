// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/shaping_search.h>

#include <algorithm>

namespace gr::tizx
{

TIZX_VECTORISED std::vector<uint8_t> cheapest_shaping(const std::vector<uint64_t>& data,
                                                      const std::vector<int>& widths,
                                                      int bits_per_word, const uint64_t* masks,
                                                      std::size_t mask_count, const uint8_t* costs,
                                                      std::size_t cost_count)
{
    struct path {
        uint64_t bits; // the latest that were sent
        uint32_t cost;
    };
    const size_t states = mask_count / 2;
    std::vector<path> paths(states, {0, 1u << 30}), next(states);
    paths[0].cost = 0;
    std::vector<uint8_t> oldest(data.size() * states); // the bit that each survivor forgets

    for (size_t s = 0; s < data.size(); s++) {
        const int width = widths[s];
        for (size_t state = 0; state < states; state++) {
            path two[2];
            for (size_t k = 0; k < 2; k++) {
                const size_t recent = state + k * states;
                two[k] = paths[recent / 2];
                two[k].bits = two[k].bits << width | (data[s] ^ masks[recent] >> (64 - width));
            }
            uint64_t a = two[0].bits, b = two[1].bits;
            for (int done = 0; done < width; done += bits_per_word) {
                two[0].cost += costs[a & (cost_count - 1)];
                two[1].cost += costs[b & (cost_count - 1)];
                a >>= bits_per_word;
                b >>= bits_per_word;
            }
            const bool second = two[1].cost < two[0].cost;
            next[state] = two[second];
            oldest[s * states + state] = second;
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

} // namespace gr::tizx
