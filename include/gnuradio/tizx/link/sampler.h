// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

//! A filter whose output can be read at any instant, from a bank of fractional delays.
class sampler
{
public:
    //! Row p of `bank` is the pulse centred p / (rows - 1) of a sample after its middle tap.
    sampler(const float* bank, size_t rows, size_t ntaps);

    //! Samples on each side of an instant that it may read.
    size_t half_length() const { return d_ntaps / 2 + 1; }

    //! The output at `time`, counted in samples of x. Outside its `size` samples x is zero.
    sample at(const sample* x, size_t size, double time) const;

    //! n outputs at first + i * step, through an `equaliser` whose taps are one step apart.
    void read(const sample* x, size_t size, double first, double step,
              const std::vector<sample>& equaliser, size_t n, sample* out) const;

private:
    //! The first sample and the row of taps for an instant.
    std::pair<ptrdiff_t, const float*> locate(double time) const;

    size_t d_rows;
    size_t d_ntaps;
    size_t d_stride;
    floats d_bank; // each tap twice, for I and Q
};

//! out[k] = in[k] * exp(-j (phase + k * step)). `in` may be `out`.
void mix_down(const sample* in, size_t n, double phase, double step, sample* out);

} // namespace gr::tizx
