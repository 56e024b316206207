// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/coding/bcjr.h>
#include <gnuradio/tizx/phy/coding/ldpc.h>
#include <gnuradio/tizx/phy/coding/run_lengths.h>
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

py::tuple decode(const ldpc_code& code, const array<float>& llrs, int limit,
                 std::optional<py::array_t<float, py::array::c_style>> kept)
{
    require(size_t(llrs.size()) == code.data_size() + code.parity_size(),
            "expected an LLR for each bit of the data and the parity");
    require(!kept || size_t(kept->size()) == code.messages_size(), "the messages do not fit");
    array<float> result(llrs.size(), llrs.data());
    floats own(kept ? 0 : code.messages_size());
    float *values = result.mutable_data(), *messages = kept ? kept->mutable_data() : own.data();
    int iterations;
    {
        py::gil_scoped_release unlocked;
        iterations = code.decode(values, messages, limit);
    }
    return py::make_tuple(result, iterations);
}

using word_list = std::vector<uint32_t>;
using section_fields =
    std::tuple<size_t, size_t, word_list, std::array<word_list, 2>, array<float>>;

bcjr::section section_of(const section_fields& fields)
{
    const auto& [width, bits, crossings, labels, chances] = fields;
    return {width, bits, crossings, labels, {chances.data(), chances.data() + chances.size()}};
}

//! `chunks` is chunks x samples x 2. The parity's words follow the data's, and may start in a
//! chunk.
py::tuple extrinsics(const bcjr& self, const array<float>& chunks, const array<float>& evidence,
                     const array<float>& data, const array<float>& parity)
{
    require(chunks.ndim() == 3 && chunks.shape(1) > 1 && chunks.shape(2) == 2 &&
                evidence.size() == chunks.size(),
            "expected chunks x samples x 2, twice");
    array<float> results[] = {array<float>(data.size(), data.data()),
                              array<float>(parity.size(), parity.data())};
    std::array<float*, 2> llrs = {results[0].mutable_data(), results[1].mutable_data()};
    std::array<size_t, 2> left = {data.size() / (2 * self.sections[0].bits),
                                  parity.size() / (2 * self.sections[1].bits)};
    const size_t count = chunks.shape(0), size = chunks.shape(1);
    {
        py::gil_scoped_release unlocked;
        for (size_t c = 0; c < count; c++) {
            std::array<size_t, 2> here{};
            for (size_t part = 0, room = size - 1; part < 2; part++) {
                here[part] = std::min(left[part], room / self.sections[part].width);
                room -= here[part] * self.sections[part].width;
            }
            const size_t bits[] = {self.sections[0].bits, self.sections[1].bits};
            for (size_t rail = 0; rail < 2 && here[0] + here[1]; rail++)
                self.detect(chunks.data() + 2 * c * size + rail,
                            evidence.data() + 2 * c * size + rail, here,
                            {llrs[0] + rail * bits[0], llrs[1] + rail * bits[1]});
            for (size_t part = 0; part < 2; part++)
                left[part] -= here[part], llrs[part] += 2 * here[part] * bits[part];
        }
    }
    return py::make_tuple(results[0], results[1]);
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
        .def_property_readonly("messages_size", &ldpc_code::messages_size)
        .def("decode", &decode, py::arg("llrs"), py::arg("limit"),
             py::arg("messages") = py::none());
    py::class_<bcjr>(m, "Bcjr")
        .def(py::init([](const section_fields& data, const section_fields& parity) {
            return bcjr(section_of(data), section_of(parity));
        }))
        .def("detect", &extrinsics);
    py::class_<run_length_code>(m, "RunLengthCode")
        .def(py::init<const std::vector<uint32_t>&>())
        .def("crossings", [](const run_length_code& self, const std::string& data,
                             size_t n) { return to_array(self.crossings(data, n)); })
        .def("data", [](const run_length_code& self, const array<uint8_t>& crossings, size_t size) {
            return py::bytes(self.data(crossings.data(), crossings.size(), size));
        });
}
