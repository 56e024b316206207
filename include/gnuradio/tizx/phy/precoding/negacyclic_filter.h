// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <functional>

namespace gr::tizx
{

/*!
 * Zero-phase filtering of 2^k complex samples by negacyclic convolution: what wraps around changes
 * sign.
 *
 * This is the precoder's inner loop. It replaces a library FFT pair, which takes twice as long
 * because it must put the bins in order and keep I and Q paired.
 *
 * Read the 2 L interleaved floats as a polynomial modulo x^2L + 1. Reduced modulo x^L - j, its
 * first half is the real part and its second the imaginary part. A butterfly splits a
 * remainder modulo x^4n - w^4 into four modulo x^n - w j^m, with one twiddle for the whole
 * block. Splitting stops at x^8 - c, one vector of four samples, where the filter is a 4 x 4
 * Toeplitz matrix. So no step moves data between vector lanes.
 */
class negacyclic_filter
{
public:
    static constexpr size_t smallest = 32, largest = 4096; //!< the sizes that are compiled

    //! `gain` is the real, even frequency response, in radians per sample.
    negacyclic_filter(size_t size, const std::function<double(double)>& gain);

    size_t size() const { return d_size; }
    void apply(const sample* in, sample* out) const;

    // The three steps of apply(), for several filters that share the first and the last.

    void split(const sample* in, sample* out) const;
    //! Filters what split() made. With `add`, the result is added to `out`.
    void weigh(const sample* in, sample* out, bool add = false) const;
    void join(sample* x) const;

    //! Each weigh() divides by this, to make up for split() and join(). So a second one on the
    //! same samples needs a gain this much larger.
    static double scale(size_t size) { return size / 8.; }

    //! For each vector that split() leaves, the angle of c in its x^8 - c.
    const std::vector<double>& moduli() const { return d_moduli; }

private:
    size_t d_size;
    std::vector<double> d_moduli;
    floats d_twiddles; // w, w^2 and w^3 for each block of each level
    floats d_matrices;
};

//! The frequency response of an even sequence, given from lag 0 on.
double even_response(const std::vector<float>& autocorrelation, double frequency);

} // namespace gr::tizx
