// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/precoding/matrix_filters.h>
#include <gnuradio/tizx/phy/matrix_fir.h>

using namespace gr::tizx;

namespace
{

auto make_filters(const array<std::complex<double>>& responses, float rho)
{
    require(responses.ndim() == 4 && responses.shape(0) == 2 &&
                responses.shape(2) == responses.shape(3),
            "expected two square matrices for each bin");
    const size_t ring = responses.shape(1), users = responses.shape(2);
    require(users >= 1 && users <= matrix_filters::max_rows && rho > 0,
            "expected 32 to 4096 bins, 1 to 16 users and a positive rho");
    return std::make_unique<matrix_filters>(ring, users, rho, responses.data());
}

//! An admm that knows its geometry, so that it can refuse filters of another.
struct space_time_run : admm {
    space_time_run(const matrix_filters& filters, size_t halo, const admm_problem& problem)
        : admm(filters, halo, problem), ring(filters.size)
    {
    }
    size_t ring;
};

auto make_run(const matrix_filters& filters, size_t halo, const array<sample>& targets,
              const std::optional<array<bool>>& exact, const std::vector<float>& levels,
              const std::vector<float>& spares, const std::vector<float>& prices)
{
    require(targets.ndim() == 2 && size_t(targets.shape(0)) == filters.rows &&
                levels.size() == filters.rows && spares.size() == filters.rows &&
                (prices.empty() || prices.size() == filters.rows),
            "expected a row of targets, a level, a spare and any price for each user");
    require(!exact || exact->size() == targets.size(), "exact needs one entry for each sample");
    const size_t n = targets.shape(1);
    require(n > 0 && (halo ? 4 * halo <= filters.size : n <= filters.size),
            "the frame or its halo does not fit the ring");
    return std::make_unique<space_time_run>(filters, halo,
                                            admm_problem{targets.data(),
                                                         exact ? exact->data() : nullptr, n,
                                                         nullptr, false, levels, spares, prices});
}

void retune(space_time_run& run, const matrix_filters& filters)
{
    require(filters.size == run.ring && filters.rows == run.rows(), "the filters do not fit");
    run.retune(filters);
}

//! Weights in the first half of the rows, and multipliers in the second.
array<sample> iterate_of(space_time_run& run, size_t reach)
{
    samples both = run.weights(reach);
    const samples multipliers = run.multipliers(reach);
    both.insert(both.end(), multipliers.begin(), multipliers.end());
    return array<sample>({2 * run.rows(), multipliers.size() / run.rows()}, both.data());
}

auto make_fir(const array<sample>& taps)
{
    require(taps.ndim() == 3 && taps.size() > 0, "expected outputs x inputs x taps");
    return std::make_unique<matrix_fir>(taps.data(), taps.shape(0), taps.shape(1), taps.shape(2));
}

array<sample> apply_fir(const matrix_fir& fir, const array<sample>& rows)
{
    require(rows.ndim() == 2 && size_t(rows.shape(0)) == fir.inputs &&
                size_t(rows.shape(1)) >= fir.length,
            "expected a row for each input, as long as the taps at least");
    array<sample> result({fir.outputs, rows.shape(1) - fir.length + 1});
    sample* out = result.mutable_data();
    const auto unlocked = unlock_for(rows.size());
    fir.apply(rows.data(), rows.shape(1), out);
    return result;
}

} // namespace

void bind_space_time(py::module_& m)
{
    py::class_<matrix_filters>(m, "MatrixFilters").def(py::init(&make_filters));

    py::class_<space_time_run>(m, "Admm")
        .def(py::init(&make_run), py::keep_alive<1, 2>())
        .def("settle", &admm::settle, py::call_guard<py::gil_scoped_release>())
        .def("retune", &retune, py::keep_alive<1, 2>())
        .def("iterate", &iterate_of);

    py::class_<matrix_fir>(m, "MatrixFir").def(py::init(&make_fir)).def("apply", &apply_fir);
}
