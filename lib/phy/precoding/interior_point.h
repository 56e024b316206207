// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

/*!
 * One rail of qos_solver's problem by Mehrotra's predictor-corrector method, on its dual:
 *
 *     minimise w' K w / 2 - w' target,   where each weight has its target's sign.
 *
 * Nearly all the samples that end at the margin lie beside a zero crossing. So only those are
 * constrained at first, and any other joins them once it dips near the margin. K is banded, and a
 * step takes linear time. Random data takes about seven steps, at any oversampling factor.
 *
 * `autocorrelation` is the first row of K. `target` and `weights` have a stride of 2. Unless
 * `thorough`, the steps ignore K's faintest lags. If it gives up, the largest weight shows where.
 */
void interior_point(const std::vector<float>& autocorrelation, const float* target,
                    const bool* exact, size_t n, bool thorough, float* weights);

} // namespace gr::tizx
