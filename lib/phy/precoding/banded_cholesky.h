// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

namespace gr::tizx
{

//! Solves (A + D) x = b, where A[i][j] = row[|at[i] - at[j]|] and D is diagonal. `at` rises, so A
//! is banded. It is held in tiles of 8 by 8, whose columns are vectors.
class banded_cholesky
{
public:
    //! Room that solve() needs beyond the unknowns.
    static constexpr size_t tile = 8;

    void assign(const std::vector<float>& row, const std::vector<int>& at);
    void factor(const float* diagonal);
    void solve(float* b) const;

private:
    size_t d_n = 0;
    std::vector<size_t> d_starts; // of each column of tiles, from its diagonal tile down
    floats d_matrix, d_factor;
};

} // namespace gr::tizx
