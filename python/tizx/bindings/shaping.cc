// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/shaping_search.h>

namespace
{

bool power_of_two(size_t n)
{
    return n >= 4 && (n & (n - 1)) == 0;
}

//! The shaping bits for one rail of 0/1 `bits`, whose segments begin at `edges`.
array<uint8_t> search(const array<uint8_t>& bits, const array<int64_t>& edges, int bits_per_word,
                      const array<uint64_t>& masks, const array<uint8_t>& costs)
{
    require(power_of_two(masks.size()) && power_of_two(costs.size()) && bits_per_word > 0,
            "tables need a power of two entries, and a word at least one bit");
    std::vector<uint64_t> data;
    std::vector<int> widths;
    for (py::ssize_t s = 1; s < edges.size(); s++) {
        const int64_t from = edges.data()[s - 1], to = edges.data()[s];
        require(0 <= from && from < to && to - from < 64 && to <= bits.size(),
                "a segment holds 1 to 63 of the bits");
        uint64_t packed = 0;
        for (int64_t i = from; i < to; i++)
            packed = packed << 1 | (bits.data()[i] & 1);
        data.push_back(packed);
        widths.push_back(int(to - from));
    }
    std::vector<uint8_t> chosen;
    {
        py::gil_scoped_release unlocked;
        chosen = gr::tizx::cheapest_shaping(data, widths, bits_per_word, masks.data(), masks.size(),
                                            costs.data(), costs.size());
    }
    return array<uint8_t>(chosen.size(), chosen.data());
}

} // namespace

void bind_shaping(py::module_& m)
{
    m.def("cheapest_shaping", &search);
}
