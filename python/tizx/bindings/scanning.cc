// SPDX-License-Identifier: GPL-3.0-or-later
// The steps on each side of the scanner's FFT, which NumPy takes longer over than the FFT itself.
#include "arrays.h"

#include <algorithm>
#include <numeric>

using namespace gr::tizx;

namespace
{

//! A row from each of `starts`, times `window`. A row that x does not hold whole is zero.
array<sample> windowed_rows(const array<sample>& x, const array<int64_t>& starts,
                            const array<float>& window)
{
    const py::ssize_t rows = starts.size(), n = window.size(), size = x.size();
    array<sample> result({rows, n});
    sample* out = result.mutable_data();
    py::gil_scoped_release unlocked;
    for (py::ssize_t row = 0; row < rows; row++, out += n)
        if (const int64_t start = starts.data()[row]; start < 0 || start > size - n)
            std::fill_n(out, n, 0);
        else
            std::transform(x.data() + start, x.data() + start + n, window.data(), out,
                           std::multiplies());
    return result;
}

//! For each row, the power in `width` bins from each of `firsts` on. Bins wrap around.
array<float> cell_powers(const array<sample>& spectra, const array<int64_t>& firsts, int64_t width)
{
    require(spectra.ndim() == 2 && width > 0 && width <= spectra.shape(1), "expected rows of bins");
    const py::ssize_t rows = spectra.shape(0), n = spectra.shape(1), cells = firsts.size();
    const int64_t* first = firsts.data();
    require(std::all_of(first, first + cells, [n](int64_t k) { return k >= 0 && k < n; }),
            "a cell starts at one of the bins");
    array<float> result({rows, cells});
    float* out = result.mutable_data();
    py::gil_scoped_release unlocked;
    floats power(n + width);
    for (const sample* row = spectra.data(); row < spectra.data() + rows * n; row += n) {
        std::transform(row, row + n, power.begin(),
                       [](const sample& v) { return v.real() * v.real() + v.imag() * v.imag(); });
        std::copy_n(power.begin(), width, power.begin() + n);
        for (py::ssize_t cell = 0; cell < cells; cell++)
            *out++ = std::accumulate(&power[first[cell]], &power[first[cell] + width], 0.f);
    }
    return result;
}

} // namespace

void bind_scanning(py::module_& m)
{
    m.def("windowed_rows", &windowed_rows);
    m.def("cell_powers", &cell_powers);
}
