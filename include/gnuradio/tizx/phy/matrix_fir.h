// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

//! A complex FIR from each input to each output. Taps of zero cost nothing.
class matrix_fir
{
public:
    //! `taps` is outputs x inputs x length.
    matrix_fir(const sample* taps, size_t outputs, size_t inputs, size_t length);

    //! Convolves rows of n samples, and keeps the n - length + 1 that need nothing beyond them.
    void apply(const sample* in, size_t n, sample* out) const;

    struct tap {
        size_t input, offset;
        sample value;
    };

    const size_t outputs, inputs, length;

private:
    std::vector<std::vector<tap>> d_taps; // of each output
};

} // namespace gr::tizx
