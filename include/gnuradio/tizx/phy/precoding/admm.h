// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

//! What ADMM needs of K, in a negacyclic convolution of `size` samples for each of `rows` users.
class admm_filters
{
public:
    enum response {
        to_received, // rho K / (1 + rho K)
        to_weights   // rho / (1 + rho K)
    };

    admm_filters(size_t fft_size, size_t users, float penalty)
        : size(fft_size), rows(users), rho(penalty)
    {
    }
    virtual ~admm_filters() = default;

    //! Rows of `in` lie `pitch` apart, and those of `out` end to end. Row u of each counts in
    //! units of levels[u].
    virtual void apply(response wanted, const sample* in, size_t pitch, const float* levels,
                       sample* out) const = 0;

    const size_t size, rows;
    const float rho;
};

//! For `target` and `exact` see qos_solver. Each has a row of n for each user.
struct admm_problem {
    const sample* target;
    const bool* exact;
    size_t n;
    const sample* warm = nullptr;         // a guess at the final state, if there is one
    bool polished = false;                // then the worst sample hardly matters; see warm_start.h
    std::vector<float> levels{1};         // each user's margin
    std::vector<float> spares{0};         // the share of it that may be missed
    std::vector<float> penalty_weights{}; // of each user's shortfalls, if the margin is soft
};

/*!
 * Minimises w' K w subject to lower <= K w <= upper, for I and Q of all users at once.
 *
 * With y = K w this is Douglas-Rachford splitting between the energy y' K^-1 y and the box.
 * From a state v, one iteration is
 *
 *     z = clip(v),   y = rho K / (1 + rho K) * (2 z - v),   v += relaxation * (y - z).
 *
 * At every step y = K w holds for w = rho / (1 + rho K) * (2 z - v), and rho (z - v) are
 * multipliers of the right signs. So any iterate gives a waveform and a lower bound. With a soft
 * margin of penalty weight q, the clip goes only q / (q + rho) of the way.
 *
 * A short frame lies in one transform, between free samples. A long one is filtered in
 * blocks by overlap-save. A block rests once it is within tolerance, so one hard stretch
 * does not hold up the others and time grows linearly.
 */
class admm
{
public:
    //! An overlap of 0 puts the frame in one transform. `filters` must outlive their use here.
    admm(const admm_filters& filters, size_t overlap, const admm_problem& problem);

    //! Iterates until every block's estimated excess amplitude is below `tolerance`.
    //! False when the iterations since construction reach `limit`.
    bool settle(float tolerance, int limit);

    //! Goes on from the same samples and multipliers with another rho. For a hard margin.
    void retune(const admm_filters& filters);

    //! Pulse weights for grid points -half_length to n + half_length, a row for each user.
    samples weights(size_t half_length);

    //! Multipliers, in the same layout.
    samples multipliers(size_t half_length) const;

    //! The n values of v, and of 2 z - v, for the first user.
    const sample* state() const { return &d_state[d_first]; }
    const sample* reflected() const { return &d_reflected[d_first]; }

    size_t rows() const { return d_levels.size(); }

private:
    void filter(size_t start, admm_filters::response wanted, size_t overlap);
    float excess(size_t start, size_t count, bool alone) const;

    const admm_filters* d_filters;
    size_t d_n;
    size_t d_overlap;
    size_t d_first; // where the frame starts in a row of the arrays
    size_t d_pitch;
    size_t d_blocks;
    bool d_polished;
    int d_iterations = 0;
    std::vector<float> d_levels, d_spares, d_softnesses;
    samples d_lower, d_upper, d_state, d_reflected, d_filtered, d_previous;
};

} // namespace gr::tizx
