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
    require(sps >= 1 && std::isfinite(sps + start + frequency), "the sighting must be finite");
    return full_sync({receive, pulse, slope}, sps, start, frequency);
}

void check_reading(size_t rate, const tap_list& taps)
{
    require(rate > 0 && taps.size() % 2 == 1, "expected a rate, and an odd number of taps");
}

void check_opening(const array<sample>& known, size_t n, size_t rate)
{
    require(n >= 32 && n <= size_t(known.size()) && (rate == 2 || rate == 3),
            "expected an opening of at least 32 known symbols, and a rate of 2 or 3");
}

void check_blocks(const array<sample>& known, const std::vector<double>& starts)
{
    require(starts.size() >= 2 && starts[0] >= 0 &&
                std::adjacent_find(starts.begin(), starts.end(),
                                   [](double a, double b) { return !(a < b); }) == starts.end() &&
                starts.back() + pilot_fit::block <= known.size(),
            "expected at least two blocks of known symbols, in order");
}

void take_samples(full_sync& sync, const array<sample>& x, double origin, sample dc, bool inverted)
{
    const auto unlocked = unlock_for(x.size() / 8); // little more than a copy
    sync.take(x.data(), x.size(), origin, dc, inverted);
}

array<sample> read_positions(const full_sync& sync, const std::vector<double>& positions,
                             size_t count, size_t rate, const tap_list& taps, const sampler* fir)
{
    check_reading(rate, taps);
    array<sample> result({positions.size(), count});
    sample* out = result.mutable_data();
    const auto unlocked = unlock_for(positions.size() * count);
    for (size_t row = 0; row < positions.size(); row++)
        sync.read(fir ? *fir : sync.receive_filter(), positions[row], count, rate, taps,
                  out + row * count);
    return result;
}

array<sample> refined(full_sync& sync, const array<sample>& known, size_t count)
{
    check_opening(known, known.size(), 2);
    return to_array(sync.refine(known.data(), known.size(), count));
}

py::tuple equalised(const full_sync& sync, const array<sample>& known, size_t rate)
{
    check_opening(known, known.size(), rate);
    const equaliser found = sync.equalise(known.data(), known.size(), rate);
    return py::make_tuple(found.gain, found.taps);
}

pilot_fit locked(full_sync& sync, const array<sample>& known, const std::vector<double>& starts,
                 size_t rate, const tap_list& taps)
{
    check_reading(rate, taps);
    check_blocks(known, starts);
    py::gil_scoped_release unlocked;
    return sync.lock(known.data(), known.size(), starts, rate, taps);
}

//! A whole burst in one call: its gain, its fit, and the body's grid at `places`, with their signs.
py::tuple whole_burst(full_sync& sync, const array<sample>& known, size_t body,
                      const array<double>& blocks, size_t m_rx, const array<int64_t>& places)
{
    const size_t rate = std::max<size_t>(m_rx, 2),
                 n = places.size(); // the least that an equaliser needs
    const std::vector<double> starts(blocks.data(), blocks.data() + blocks.size());
    check_opening(known, body, rate);
    check_blocks(known, starts);
    const int64_t* place = places.data();
    require(m_rx > 0 && (!n || (place[0] >= 0 && std::is_sorted(place, place + n) &&
                                place[n - 1] < int64_t(m_rx * known.size()))),
            "the places must lie in the burst, in order");

    array<sample> waveform(n), signs(n);
    sample *values = waveform.mutable_data(), *decided = signs.mutable_data();
    auto unlocked = std::make_unique<py::gil_scoped_release>();
    const equaliser channel = sync.equalise(known.data(), body, rate);
    const pilot_fit fit = sync.follow(known.data(), known.size(), starts, rate, channel.taps);
    if (n) {
        const size_t every = rate / m_rx;
        samples grid(every * place[n - 1] + 1);
        sync.read(sync.receive_filter(), double(body), grid.size(), rate, channel.taps,
                  grid.data());
        fit.correct(grid.data(), grid.size(), double(body), 1. / rate);
        for (size_t i = 0; i < n; i++)
            values[i] = grid[every * place[i]];
        for (size_t i = 0; i < 2 * n; i++)
            rails(decided)[i] = rails(values)[i] >= 0 ? 1.f : -1.f;
    }
    unlocked.reset();
    return py::make_tuple(channel.gain, fit, waveform, signs);
}

} // namespace

void bind_synchronising(py::module_& m)
{
    py::class_<full_sync>(m, "FullSync")
        .def(py::init(&make_sync), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
             py::keep_alive<1, 4>())
        .def("take", &take_samples)
        .def("read", &read_positions, py::arg("positions"), py::arg("count"), py::arg("rate"),
             py::arg("taps"), py::arg("fir") = nullptr)
        .def("dc", [](const full_sync& sync, size_t halves) { return to_array(sync.dc(halves)); })
        .def("refine", &refined)
        .def("equalise", &equalised)
        .def("lock", &locked)
        .def("whole_burst", &whole_burst)
        .def_static("horizons", [](uint32_t end) { return full_sync::horizons(end); })
        .def_readonly("start", &full_sync::start)
        .def_readonly("frequency", &full_sync::frequency)
        .def_readonly("period", &full_sync::period);
}
