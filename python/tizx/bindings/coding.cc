// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/coding/ldpc.h>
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

py::tuple decode(const ldpc_code& code, const array<float>& beliefs, int limit)
{
    require(size_t(beliefs.size()) == code.data_size() + code.parity_size(),
            "expected a belief for each bit of the data and the parity");
    array<float> result(beliefs.size(), beliefs.data());
    float* values = result.mutable_data();
    int iterations;
    {
        py::gil_scoped_release unlocked;
        iterations = code.decode(values, limit);
    }
    return py::make_tuple(result, iterations);
}

std::vector<std::array<int, 3>> edges(const ldpc_code& code)
{
    std::vector<std::array<int, 3>> all;
    for (const auto& e : code.edges())
        all.push_back({e.row, e.column, e.shift});
    return all;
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

} // namespace

void bind_coding(py::module_& m)
{
    m.def("sign_contexts", &contexts);
    py::class_<ldpc_code>(m, "LdpcCode")
        .def(py::init<int, int, const std::vector<int>&, const std::vector<int>&>())
        .def("edges", &edges)
        .def("encode", &encode)
        .def("decode", &decode);
}
