// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vectorised.h"

namespace gr::tizx
{

constexpr size_t width = sizeof(lanes) / sizeof(float);

//! Eight complex numbers, with their real and imaginary parts `half` floats apart in memory.
struct value {
    lanes re, im;

    TIZX_INLINE static value load(const float* p, size_t half)
    {
        return {*reinterpret_cast<const lanes*>(p), *reinterpret_cast<const lanes*>(p + half)};
    }
    TIZX_INLINE void store(float* p, size_t half) const
    {
        *reinterpret_cast<lanes*>(p) = re;
        *reinterpret_cast<lanes*>(p + half) = im;
    }
    TIZX_INLINE value operator+(const value& o) const { return {re + o.re, im + o.im}; }
    TIZX_INLINE value operator-(const value& o) const { return {re - o.re, im - o.im}; }
    TIZX_INLINE value plus_j(const value& o) const { return {re - o.im, im + o.re}; }
    TIZX_INLINE value minus_j(const value& o) const { return {re + o.im, im - o.re}; }
    //! The product with a + j b, and with its conjugate. Both are scalars, or both vectors.
    template <class T>
    TIZX_INLINE value times(T a, T b) const
    {
        return {re * a - im * b, re * b + im * a};
    }
    template <class T>
    TIZX_INLINE value over(T a, T b) const
    {
        return {re * a + im * b, im * a - re * b};
    }
};

} // namespace gr::tizx
