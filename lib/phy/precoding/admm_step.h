// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "vectorised.h"

namespace gr::tizx
{

// The iteration that admm.h derives, for one sample.

constexpr float unbounded = 1e30f;

TIZX_INLINE float lower_limit(float target)
{
    return target > 0 ? target : -unbounded;
}

TIZX_INLINE float upper_limit(float target)
{
    return target < 0 ? target : unbounded;
}

TIZX_INLINE float clip(float x, float lower, float upper)
{
    x = x > lower ? x : lower;
    return x < upper ? x : upper;
}

//! 2 z - v, which is exactly v wherever the clip does nothing.
TIZX_INLINE float reflect(float v, float lower, float upper, float softness = 1)
{
    return v + 2 * softness * (clip(v, lower, upper) - v);
}

//! The next v, from the `filtered` reflection y.
TIZX_INLINE float relax(float v, float reflected, float filtered)
{
    return v + 1.9f * (filtered - 0.5f * (v + reflected));
}

} // namespace gr::tizx
