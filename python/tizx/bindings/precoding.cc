// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/precoding/qos_solver.h>
#include <gnuradio/tizx/phy/precoding/soft_solver.h>

using namespace gr::tizx;

namespace
{

const bool* mask(const optional_mask& exact, size_t n)
{
    require(!exact || size_t(exact->size()) == n, "exact needs one entry for each sample");
    return exact ? exact->data() : nullptr;
}

std::pair<size_t, size_t> rows_and_columns(const array<sample>& frames)
{
    require(frames.ndim() == 2 && frames.shape(1) > 0, "expected one non-empty frame in each row");
    return {frames.shape(0), frames.shape(1)};
}

samples zero_padded(const sample* x, size_t n, size_t half_length)
{
    samples padded(n + 2 * half_length);
    std::copy_n(x, n, &padded[half_length]);
    return padded;
}

array<sample> receive(const pulse_filter& filter, const array<sample>& waveforms)
{
    const auto [frames, size] = rows_and_columns(waveforms);
    const size_t n = filter.grid_size(size);
    require(n > 0, "the waveform is shorter than the receive filter");
    array<sample> result({frames, n});
    sample* out = result.mutable_data();
    py::gil_scoped_release unlocked;
    for (size_t f = 0; f < frames; f++)
        filter.receive(waveforms.data() + f * size, n, out + f * n);
    return result;
}

array<sample> transmit(const pulse_filter& filter, const array<sample>& weights)
{
    const auto [frames, n] = rows_and_columns(weights);
    const size_t size = filter.waveform_size(n), half_length = filter.half_length();
    array<sample> result({frames, size});
    sample* out = result.mutable_data();
    py::gil_scoped_release unlocked;
    for (size_t f = 0; f < frames; f++)
        filter.transmit(&zero_padded(weights.data() + f * n, n, half_length)[half_length], n,
                        out + f * size);
    return result;
}

py::tuple solve(const qos_solver& solver, const array<sample>& targets, const optional_mask& exact,
                bool thorough)
{
    const auto [frames, n] = rows_and_columns(targets);
    const size_t size = solver.filter().waveform_size(n);
    const bool* pinned = mask(exact, n);
    array<sample> waveforms({frames, size});
    std::map<size_t, size_t> stuck; // by row
    sample* out = waveforms.mutable_data();
    {
        py::gil_scoped_release unlocked;
        stuck = solver.solve(targets.data(), pinned, frames, n, thorough, out);
    }
    return py::make_tuple(waveforms, stuck);
}

py::tuple certify(const qos_solver& solver, const array<sample>& target, const optional_mask& exact,
                  const array<sample>& weights)
{
    const size_t n = target.size();
    require(n > 0 && weights.size() == target.size(), "expected one weight for each sample");
    const samples padded = zero_padded(weights.data(), n, solver.filter().half_length());
    array<sample> waveform(solver.filter().waveform_size(n));
    const bool ok = solver.certify(target.data(), mask(exact, n), n, padded, padded,
                                   waveform.mutable_data(), samples(n).data());
    return py::make_tuple(waveform, ok);
}

array<sample> soft_weights(const soft_solver& solver, const array<sample>& targets,
                           const optional_mask& exact, float swing, float cap, int uncapped,
                           int iterations)
{
    const auto [frames, n] = rows_and_columns(targets);
    require(cap > 0 && iterations > 0, "the cap and the iterations must be positive");
    const size_t size = solver.weights_size(n);
    const bool* pinned = mask(exact, n);
    array<sample> weights({frames, size});
    sample* out = weights.mutable_data();
    py::gil_scoped_release unlocked;
    for (size_t f = 0; f < frames; f++)
        solver.solve(targets.data() + f * n, pinned, n, swing, cap, uncapped, iterations,
                     out + f * size);
    return weights;
}

float peak_of(const array<sample>& x)
{
    return largest_magnitude(x.data(), x.size());
}

} // namespace

void bind_precoding(py::module_& m)
{
    m.def("peak", &peak_of);

    py::class_<pulse_filter>(m, "PulseFilter")
        .def(py::init<const std::vector<float>&, size_t>())
        .def("receive", &receive)
        .def("transmit", &transmit);

    py::class_<qos_solver>(m, "QosSolver")
        .def(py::init<const std::vector<float>&, size_t, size_t, float,
                      const std::vector<sample>&>())
        .def("solve", &solve, py::arg("targets"), py::arg("exact"), py::arg("thorough"))
        .def("certify", &certify);

    py::class_<soft_solver>(m, "SoftSolver")
        .def(py::init<const std::vector<float>&, size_t, size_t, float, float, float, float>())
        .def("weights", &soft_weights);
}
