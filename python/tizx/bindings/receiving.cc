// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/front_end.h>
#include <gnuradio/tizx/preamble_search.h>
#include <gnuradio/tizx/sign_tracker.h>

using namespace gr::tizx;

namespace
{

//! Handing the interpreter lock over costs more than a short loop does.
std::unique_ptr<py::gil_scoped_release> unlock_for(size_t items)
{
    return items > 4000 ? std::make_unique<py::gil_scoped_release>() : nullptr;
}

sampler make_sampler(const array<float>& bank)
{
    require(bank.ndim() == 2, "a bank is a matrix");
    return sampler(bank.data(), bank.shape(0), bank.shape(1));
}

array<sample> sample_at(const sampler& filter, const array<sample>& x, const array<double>& times)
{
    array<sample> result(std::vector(times.shape(), times.shape() + times.ndim()));
    sample* out = result.mutable_data();
    const size_t count = times.size(), size = x.size();
    const auto unlocked = unlock_for(count);
    for (size_t i = 0; i < count; i++)
        out[i] = filter.at(x.data(), size, times.data()[i]);
    return result;
}

array<sample> mixed_down(const array<sample>& x, double phase, double step)
{
    array<sample> result(x.size());
    mix_down(x.data(), x.size(), phase, step, result.mutable_data());
    return result;
}

//! A copy in which whatever is not finite, or would overflow a filter, is zero.
array<sample> sanitised(const array<sample>& x)
{
    array<sample> result(x.size());
    std::transform(rails(x.data()), rails(x.data() + x.size()), rails(result.mutable_data()),
                   [](float v) { return std::fabs(v) < 1e15f ? v : 0.f; });
    return result;
}

py::object steer(front_end& device, double at, double period, size_t count, double phase,
                 double frequency, bool hold)
{
    const auto signs = device.steer({at, period, count, phase, frequency, hold});
    return signs ? py::object(array<sample>(signs->size(), signs->data())) : py::none();
}

array<double> update(sign_tracker& tracker, const array<double>& pilots, double noise)
{
    require(pilots.ndim() == 2 && pilots.shape(1) == 6, "a pilot is a row of six numbers");
    array<double> result({pilots.shape(0), py::ssize_t(2)});
    for (py::ssize_t i = 0; i < pilots.shape(0); i++) {
        const double* p = pilots.data() + 6 * i;
        double* out = result.mutable_data() + 2 * i;
        std::tie(out[0], out[1]) = tracker.update({p[0], p[1], p[2], p[3], p[4], p[5]}, noise);
    }
    return result;
}

} // namespace

void bind_receiving(py::module_& m)
{
    m.def("mix_down", &mixed_down);
    m.def("sanitised", &sanitised);

    py::class_<sampler>(m, "Sampler")
        .def(py::init(&make_sampler))
        .def_property_readonly("reach", &sampler::reach)
        .def("at", &sample_at);

    py::class_<preamble_search>(m, "PreambleSearch")
        .def(py::init<const std::array<int, 64>&, float>())
        .def("push", [](preamble_search& search, const array<sample>& signs) {
            return search.push(signs.data(), signs.size());
        });

    py::class_<front_end>(m, "FrontEnd")
        .def(py::init<const sampler&, double>())
        .def("push", [](front_end& f, const array<sample>& x) { f.push(x.data(), x.size()); })
        .def("steer", &steer);
    m.attr("LOOP_DELAY") = front_end::loop_delay;
    m.attr("DC_LAG") = front_end::dc_lag;

    using vector = sign_tracker::vector;
    py::class_<sign_tracker>(m, "SignTracker")
        .def(py::init<double, const vector&, const vector&, double>())
        .def("predict", &sign_tracker::predict)
        .def("update", &update);
}
