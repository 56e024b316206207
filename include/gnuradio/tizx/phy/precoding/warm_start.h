// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

// Two ways to save one user's ADMM half of its iterations: a warm start, and polishing.

//! A sample's final state, as well as the signs around it on its rail predict that.
class warm_start
{
public:
    //! Learns from the `state` in which ADMM ended for `target`.
    warm_start(const sample* target, const sample* state, size_t n);

    void predict(const sample* target, size_t n, sample* state) const;

private:
    std::vector<float> d_table;
};

/*!
 * Lifts the samples that are still short of their margin, each by a pulse of its own.
 *
 * ADMM nears the least energy long before its worst sample is in place. A pulse disturbs the
 * neighbours, so this goes round by over-relaxed projections. `received` is K times `weights`, and
 * `autocorrelation` is the first row of K. For `target` and `exact` see qos_solver.
 */
void polish(const std::vector<float>& autocorrelation, const sample* target, const bool* exact,
            const sample* received, size_t n, float tolerance, sample* weights);

} // namespace gr::tizx
