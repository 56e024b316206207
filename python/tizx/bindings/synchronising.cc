// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/link/full_sync.h>

using namespace gr::tizx;

namespace
{

using tap_list = std::vector<sample>;

full_sync make_sync(const sampler& receive, const sampler& pulse, const sampler& slope, double sps,
                    double start, double frequency)
{
    require(sps >= 1 && std::isfinite(sps + start + frequency), "the detection must be finite");
    return full_sync({receive, pulse, slope}, sps, start, frequency);
}

void check_reading(size_t rate, const tap_list& taps)
{
    require(rate > 0 && taps.size() % 2 == 1, "expected a rate, and an odd number of taps");
}

void check_opening(const array<sample>& known, size_t rate)
{
    require(known.size() >= 32 && rate >= 2 && 6 % rate == 0,
            "expected at least 32 known symbols, and 2, 3 or 6 samples per symbol");
}

void load(full_sync& sync, const array<sample>& x, double origin, sample dc, bool inverted)
{
    const auto unlocked = unlock_for(x.size() / 8); // little more than a copy
    sync.load(x.data(), x.size(), origin, dc, inverted);
}

array<sample> read_positions(const full_sync& sync, const std::vector<double>& positions,
                             size_t count, size_t rate, const tap_list& taps, const sampler* fir)
{
    check_reading(rate, taps);
    array<sample> result({positions.size(), count});
    sample* out = result.mutable_data();
    const auto unlocked = unlock_for(positions.size() * count);
    for (size_t row = 0; row < positions.size(); row++)
        sync.read(fir ? *fir : sync.matched_filter(), positions[row], count, rate, taps,
                  out + row * count);
    return result;
}

array<sample> refined(full_sync& sync, const array<sample>& known, size_t count)
{
    check_opening(known, 2);
    return to_array(sync.refine(known.data(), known.size(), count));
}

equaliser equalised(const full_sync& sync, const array<sample>& known, size_t rate)
{
    check_opening(known, rate);
    return sync.equalise(known.data(), known.size(), rate);
}

template <auto method>
pilot_fit fitted(full_sync& sync, const array<sample>& known, const array<double>& blocks,
                 size_t rate, const tap_list& taps)
{
    check_reading(rate, taps);
    const std::vector<double> starts(blocks.data(), blocks.data() + blocks.size());
    require(starts.size() >= 2 && starts[0] >= 0 &&
                std::adjacent_find(starts.begin(), starts.end(),
                                   [](double a, double b) { return !(a < b); }) == starts.end() &&
                starts.back() + pilot_fit::block <= known.size(),
            "expected at least two blocks of known symbols, in order");
    py::gil_scoped_release unlocked;
    return (sync.*method)(known.data(), known.size(), starts, rate, taps);
}

} // namespace

void bind_synchronising(py::module_& m)
{
    py::class_<equaliser>(m, "Equaliser")
        .def_readonly("gain", &equaliser::gain)
        .def_readonly("taps", &equaliser::taps);

    py::class_<full_sync>(m, "FullSync")
        .def(py::init(&make_sync), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
             py::keep_alive<1, 4>())
        .def("load", &load)
        .def("read", &read_positions, py::arg("positions"), py::arg("count"), py::arg("rate"),
             py::arg("taps"), py::arg("fir") = nullptr)
        .def("dc", [](const full_sync& sync, size_t halves) { return to_array(sync.dc(halves)); })
        .def("refine", &refined)
        .def("equalise", &equalised)
        .def("lock", &fitted<&full_sync::lock>)
        .def("track", &fitted<&full_sync::track>)
        .def_static("horizons", [](uint32_t end) { return full_sync::horizons(end); })
        .def_readonly("start", &full_sync::start)
        .def_readonly("frequency", &full_sync::frequency)
        .def_readonly("period", &full_sync::period);
}
