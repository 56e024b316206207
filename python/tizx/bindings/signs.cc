// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/link/sign_receiver.h>

using namespace gr::tizx;

namespace
{

using known_list = std::vector<std::tuple<int, sample, sample>>;

std::vector<known_symbol> known_symbols(const known_list& list)
{
    std::vector<known_symbol> known;
    for (const auto& [position, value, slope] : list)
        known.push_back({position, value, slope});
    return known;
}

sign_receiver make_receiver(std::shared_ptr<acquisition> search, const known_list& training,
                            const known_list& pilots, int header_start, int body_start,
                            double frequency, double range)
{
    require(search && 0 < header_start && header_start < body_start &&
                std::isfinite(frequency + range) && range >= 0,
            "the header lies before the body, and the NCO has a range");
    return {{search, known_symbols(training), known_symbols(pilots), header_start, body_start},
            frequency,
            range};
}

py::object execute(front_end& device, double at, double period, size_t count, double phase,
                   double frequency, bool hold, bool restart)
{
    const auto signs = device.execute({at, period, count, phase, frequency, hold, restart});
    return signs ? py::object(to_array(*signs)) : py::none();
}

} // namespace

void bind_signs(py::module_& m)
{
    py::class_<acquisition, std::shared_ptr<acquisition>>(m, "Acquisition")
        .def(py::init<const std::array<int, 64>&, const std::vector<sample>&>());

    py::class_<preamble_detection>(m, "PreambleDetection")
        .def_readonly("start", &preamble_detection::start)
        .def_readonly("frequency", &preamble_detection::frequency)
        .def_readonly("score", &preamble_detection::score);

    py::class_<burst_search>(m, "BurstSearch")
        .def(py::init([](std::shared_ptr<acquisition> known) { return burst_search(known); }),
             py::arg("known").none(false))
        .def("push", [](burst_search& search, const array<sample>& signs) {
            const auto unlocked = unlock_for(signs.size());
            return search.push(signs.data(), signs.size());
        });

    py::class_<front_end>(m, "FrontEnd")
        .def(py::init<const sampler&, double>())
        .def("push", [](front_end& f, const array<sample>& x) { f.push(x.data(), x.size()); })
        .def("execute", &execute);

    py::class_<burst_plan>(m, "BurstPlan")
        .def(py::init<int, int, double, std::vector<int>, int>(), py::arg("rate"), py::arg("end"),
             py::arg("noise"), py::arg("pilot_starts"), py::arg("misses") = 2);

    using burst = tracked_burst;
    py::class_<burst>(m, "TrackedBurst")
        .def_readonly("start", &burst::start)
        .def_readonly("whole", &burst::whole)
        .def_readonly("frequency", &burst::frequency)
        .def_readonly("period", &burst::period)
        .def_property_readonly("signs", [](const burst& b) { return to_array(b.signs); })
        .def_property_readonly("loops", [](const burst& b) { return to_array(b.loops); })
        .def_property_readonly("means", [](const burst& b) { return to_array(b.means); })
        .def_property_readonly("variances", [](const burst& b) { return to_array(b.variances); });

    py::class_<sign_receiver>(m, "SignReceiver")
        .def(py::init(&make_receiver))
        .def("next_command",
             [](sign_receiver& receiver) {
                 const command o = receiver.next_command();
                 return py::make_tuple(o.at, o.period, o.count, o.phase, o.frequency, o.hold,
                                       o.restart);
             })
        .def("answer",
             [](sign_receiver& r, const array<sample>& x) { r.answer(x.data(), x.size()); })
        .def("run", &sign_receiver::run, py::call_guard<py::gil_scoped_release>())
        .def_property_readonly("wants_plan", &sign_receiver::wants_plan)
        .def("preamble", [](const sign_receiver& r) { return to_array(r.preamble()); })
        .def("follow", &sign_receiver::follow)
        .def("take_ended", &sign_receiver::take_ended)
        .def_property_readonly("current_start", &sign_receiver::current_start);
}
