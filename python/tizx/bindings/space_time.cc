// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/matrix_fir.h>
#include <gnuradio/tizx/phy/precoding/certificate.h>
#include <gnuradio/tizx/phy/precoding/matrix_filters.h>

using namespace gr::tizx;

namespace
{

auto make_filters(const array<std::complex<double>>& responses, float rho)
{
    require(responses.ndim() == 4 && responses.shape(0) == 2 &&
                responses.shape(2) == responses.shape(3),
            "expected two square matrices for each bin");
    const size_t fft_size = responses.shape(1), users = responses.shape(2);
    require(users >= 1 && users <= matrix_filters::max_rows && rho > 0,
            "expected 32 to 4096 bins, 1 to 16 users and a positive rho");
    return std::make_unique<matrix_filters>(fft_size, users, rho, responses.data());
}

//! An admm that knows its geometry, so that it can refuse filters of another.
struct space_time_run : admm {
    space_time_run(const matrix_filters& filters, size_t overlap, const admm_problem& problem)
        : admm(filters, overlap, problem), fft_size(filters.size)
    {
    }
    size_t fft_size;
};

using per_user = const std::vector<float>&;

admm_problem problem_of(const array<sample>& targets, const optional_mask& exact, per_user levels,
                        per_user spares, per_user penalty_weights)
{
    require(targets.ndim() == 2 && targets.size() > 0 &&
                size_t(targets.shape(0)) == levels.size() && spares.size() == levels.size() &&
                (penalty_weights.empty() || penalty_weights.size() == levels.size()),
            "expected a row of targets, a level, a spare and any penalty weight for each user");
    require(!exact || exact->size() == targets.size(), "exact needs one entry for each sample");
    return {targets.data(),
            exact ? exact->data() : nullptr,
            size_t(targets.shape(1)),
            nullptr,
            false,
            levels,
            spares,
            penalty_weights};
}

auto make_run(const matrix_filters& filters, size_t overlap, const array<sample>& targets,
              const optional_mask& exact, per_user levels, per_user spares,
              per_user penalty_weights)
{
    const admm_problem problem = problem_of(targets, exact, levels, spares, penalty_weights);
    require(levels.size() == filters.rows && (overlap ? 4 * overlap : problem.n) <= filters.size,
            "the users, the frame or its overlap do not fit the filters");
    return std::make_unique<space_time_run>(filters, overlap, problem);
}

certificate certified(const array<sample>& targets, per_user levels, const optional_mask& exact,
                      per_user penalty_weights, const array<sample>& received,
                      const array<sample>& multipliers, double energy, double dual_energy)
{
    require(received.size() == targets.size() && multipliers.size() == targets.size(),
            "expected a received sample and a multiplier for each target");
    return certify_users(problem_of(targets, exact, levels, levels, penalty_weights),
                         received.data(), multipliers.data(), energy, dual_energy);
}

void retune(space_time_run& run, const matrix_filters& filters)
{
    require(filters.size == run.fft_size && filters.rows == run.rows(), "the filters do not fit");
    run.retune(filters);
}

//! Weights in the first half of the rows, and multipliers in the second.
array<sample> iterate_of(space_time_run& run, size_t half_length)
{
    samples both = run.weights(half_length);
    const samples multipliers = run.multipliers(half_length);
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

    py::class_<certificate>(m, "Certificate")
        .def(py::init(&certified))
        .def_readonly("margin", &certificate::margin)
        .def_property_readonly("gap_db", &certificate::gap_db)
        .def("holds", &certificate::holds);

    py::class_<matrix_fir>(m, "MatrixFir").def(py::init(&make_fir)).def("apply", &apply_fir);
}
