// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/coding/shaper.h>

using namespace gr::tizx;

namespace
{

bool power_of_two(size_t n)
{
    return n >= 4 && (n & (n - 1)) == 0;
}

shaper make_shaper(size_t word, const std::vector<uint64_t>& masks, const array<uint8_t>& costs)
{
    require(power_of_two(masks.size()) && power_of_two(costs.size()) && (word == 2 || word == 3),
            "tables need a power of two entries, and a word 2 or 3 bits");
    return {word, masks, {costs.data(), costs.data() + costs.size()}};
}

py::bytes shaped(const shaper& self, const std::string& data)
{
    require(data.size() >= shaper::group, "too few bytes to shape");
    auto unlocked = unlock_for(64 * data.size());
    const std::string result = self.shape(data);
    unlocked.reset();
    return result;
}

py::bytes unshaped(const shaper& self, const std::string& data)
{
    require(data.size() > shaper::group && data.size() % (shaper::group + 1) != shaper::group,
            "no shaped block has this size");
    auto unlocked = unlock_for(16 * data.size()); // a byte is far more work than a sample
    const std::string result = self.unshape(data);
    unlocked.reset();
    return result;
}

} // namespace

void bind_shaping(py::module_& m)
{
    py::class_<shaper>(m, "Shaper")
        .def(py::init(&make_shaper))
        .def("shape", &shaped)
        .def("unshape", &unshaped);
}
