// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/phy/precoding/admm.h>
#include <gnuradio/tizx/phy/precoding/negacyclic_filter.h>

namespace gr::tizx
{

/*!
 * ADMM's filters for users who hear each other: a users x users matrix in each frequency bin.
 *
 * negacyclic_filter's transform takes a row whose real parts come first as complex samples, and
 * stops at remainders of eight. Three more levels, inside each vector, reach the single bins.
 */
class matrix_filters : public admm_filters
{
public:
    static constexpr size_t max_rows = 16;

    //! `responses` holds to_received, then to_weights, at the frequencies (k + 3/4) / fft_size.
    matrix_filters(size_t fft_size, size_t users, float penalty,
                   const std::complex<double>* responses);

    void apply(response wanted, const sample* in, size_t pitch, const float* levels,
               sample* out) const override;

private:
    negacyclic_filter d_transform;
    floats d_twiddles;    // for each vector and level: eight real parts, and eight imaginary
    floats d_matrices[2]; // the same for each vector and entry
};

} // namespace gr::tizx
