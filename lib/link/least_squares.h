// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

//! The sum of conj(a) b.
std::complex<double> inner(const sample* a, const sample* b, size_t n);

//! Fits columns of n samples to `y`. Cholesky's factor serves any number of the first ones too.
class least_squares
{
public:
    least_squares(const std::vector<const sample*>& columns, const sample* y, size_t n,
                  double ridge);

    //! The energy of `y` that the first `count` columns explain, and their weights.
    double explained(size_t count) const;
    std::vector<std::complex<double>> weights(size_t count) const;

private:
    size_t d_size;
    std::vector<std::complex<double>> d_factor; // with y's projections as one more row
};

} // namespace gr::tizx
