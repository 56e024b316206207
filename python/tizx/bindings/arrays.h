// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using optional_mask = std::optional<array<bool>>;

//! Raises ValueError. Every size that a kernel relies on is checked with this.
inline void require(bool condition, const char* message)
{
    if (!condition)
        throw py::value_error(message);
}

template <class Vector>
array<typename Vector::value_type> to_array(const Vector& values)
{
    return array<typename Vector::value_type>(values.size(), values.data());
}

//! Handing the GIL over costs more than a short loop does.
inline std::unique_ptr<py::gil_scoped_release> unlock_for(size_t items)
{
    return items > 8000 ? std::make_unique<py::gil_scoped_release>() : nullptr;
}

void bind_precoding(py::module_& m);
void bind_space_time(py::module_& m);
void bind_receiving(py::module_& m);
void bind_synchronising(py::module_& m);
void bind_signs(py::module_& m);
void bind_coding(py::module_& m);
void bind_scanning(py::module_& m);
void bind_words(py::module_& m);
