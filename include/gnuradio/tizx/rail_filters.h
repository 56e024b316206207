// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/admm.h>
#include <gnuradio/tizx/ring_filter.h>

namespace gr::tizx
{

// ADMM's filters for one user, whose K is the same for I and Q. `lags` is K's first row.

//! On a ring, where K is its spectrum.
class ring_filters : public admm_filters
{
public:
    ring_filters(const std::vector<float>& lags, size_t ring, float penalty);
    void apply(response wanted, const sample* in, size_t, const float*, sample* out) const override;

private:
    ring_filter d_received, d_weights;
};

/*!
 * For a frame so short that a plain matrix beats a ring, which needs free samples too.
 *
 * K reads the same backwards, so the frame's even and odd parts each get a matrix of half the size.
 */
class dense_filters : public admm_filters
{
public:
    static constexpr size_t shortest = 16, longest = 128;

    dense_filters(const std::vector<float>& lags, size_t n, float penalty);
    void apply(response wanted, const sample* in, size_t, const float*, sample* out) const override;

private:
    floats d_matrices[2]; // for each tile of rows and each column: the even part, then the odd
};

} // namespace gr::tizx
