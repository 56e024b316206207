// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/link/pilot_fit.h>
#include <gnuradio/tizx/link/sampler.h>

using namespace gr::tizx;

namespace
{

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

//! A row of n outputs from each of `firsts`.
array<sample> read_rows(const sampler& filter, const array<sample>& x,
                        const std::vector<double>& firsts, double step,
                        const std::vector<sample>& equaliser, size_t n)
{
    require(equaliser.size() % 2 == 1 && n > 0, "an equaliser has an odd number of taps");
    array<sample> result({firsts.size(), n});
    sample* out = result.mutable_data();
    const size_t size = x.size();
    const auto unlocked = unlock_for(firsts.size() * n);
    for (size_t row = 0; row < firsts.size(); row++)
        filter.read(x.data(), size, firsts[row], step, equaliser, n, out + row * n);
    return result;
}

array<sample> corrected(const pilot_fit& fit, const array<sample>& x, double start, double step)
{
    require(std::isfinite(start + step) && step > 0, "positions must be finite, and rise");
    array<sample> result(x.size(), x.data());
    sample* out = result.mutable_data();
    const auto unlocked = unlock_for(x.size());
    fit.correct(out, x.size(), start, step);
    return result;
}

//! Takes `dc` off first, and then mirrors the spectrum if it is `inverted`.
array<sample> mixed_down(const array<sample>& x, double phase, double step, sample dc,
                         bool inverted)
{
    array<sample> result(x.size());
    const sample* in = x.data();
    sample* out = result.mutable_data();
    const size_t n = x.size();
    const auto unlocked = unlock_for(n / 4);
    if (inverted || dc != 0.f) {
        std::transform(in, in + n, out, [=](sample v) { return inverted ? conj(v - dc) : v - dc; });
        in = out;
    }
    mix_down(in, n, phase, step, out);
    return result;
}

//! A copy in which whatever is not finite, or would overflow a filter, is zero.
array<sample> sanitised(const array<sample>& x)
{
    array<sample> result(x.size());
    sample* out = result.mutable_data();
    const auto unlocked = unlock_for(x.size() / 4);
    std::transform(rails(x.data()), rails(x.data() + x.size()), rails(out),
                   [](float v) { return std::fabs(v) < 1e15f ? v : 0.f; });
    return result;
}

array<sample> quantised(const array<sample>& x)
{
    array<sample> signs(std::vector(x.shape(), x.shape() + x.ndim()));
    sample* out = signs.mutable_data();
    const auto unlocked = unlock_for(x.size() / 16);
    std::transform(rails(x.data()), rails(x.data() + x.size()), rails(out),
                   [](float v) { return v >= 0 ? 1.f : -1.f; });
    return signs;
}

} // namespace

void bind_receiving(py::module_& m)
{
    m.def("quantise", &quantised);
    m.def("mix_down", &mixed_down, py::arg("x"), py::arg("phase"), py::arg("step"),
          py::arg("dc") = sample(0), py::arg("inverted") = false);
    m.def("sanitised", &sanitised);

    py::class_<sampler>(m, "Sampler")
        .def(py::init(&make_sampler))
        .def_property_readonly("half_length", &sampler::half_length)
        .def("at", &sample_at)
        .def("read", &read_rows);

    py::class_<pilot_fit>(m, "PilotFit")
        .def("correct", &corrected)
        .def_readonly("residual_cfo", &pilot_fit::residual_cfo)
        .def_readonly("noise", &pilot_fit::noise);
}
