// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/coding/ldpc.h>
#include <gnuradio/tizx/phy/coding/shaper.h>
#include <gnuradio/tizx/phy/words.h>

using namespace gr::tizx;

namespace
{

array<uint8_t> encode(const ldpc_code& code, const array<uint8_t>& data)
{
    require(size_t(data.size()) == code.data_size(), "expected a bit for each place of the data");
    array<uint8_t> parity(code.parity_size());
    code.encode(data.data(), parity.mutable_data());
    return parity;
}

py::tuple decode(const ldpc_code& code, const array<float>& llrs, int limit)
{
    require(size_t(llrs.size()) == code.data_size() + code.parity_size(),
            "expected an LLR for each bit of the data and the parity");
    array<float> result(llrs.size(), llrs.data());
    float* values = result.mutable_data();
    int iterations;
    {
        py::gil_scoped_release unlocked;
        iterations = code.decode(values, limit);
    }
    return py::make_tuple(result, iterations);
}

//! Frames x samples x rails, in and out.
array<int32_t> contexts(const array<float>& signs, int before, int after)
{
    require(signs.ndim() == 3 && signs.shape(1) > 0 && before >= 0 && after >= 0 &&
                before + after <= 24,
            "expected frames x samples x rails, and up to 24 neighbours");
    const size_t frames = signs.shape(0), n = signs.shape(1), rails = signs.shape(2);
    array<int32_t> result({frames, n, rails});
    for (size_t f = 0; f < frames; f++)
        for (size_t r = 0, k = f * n * rails; r < rails; r++, k++)
            sign_contexts(signs.data() + k, n, before, after, rails, result.mutable_data() + k);
    return result;
}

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

void bind_coding(py::module_& m)
{
    m.def("sign_contexts", &contexts);
    py::class_<shaper>(m, "Shaper")
        .def(py::init(&make_shaper))
        .def("shape", &shaped)
        .def("unshape", &unshaped);
    py::class_<ldpc_code>(m, "LdpcCode")
        .def(py::init<int, int, const std::vector<int>&, const std::vector<int>&>())
        .def("encode", &encode)
        .def("decode", &decode);
}
