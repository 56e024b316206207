// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <string>

namespace gr::tizx
{

/*!
 * A distribution matcher: turns uniform bytes into runs with given frequencies, and back.
 *
 * It is an arithmetic code, run backwards. The bytes are the digits of a number in [0, 1), and each
 * run narrows an interval that holds it. docs/format.md has the arithmetic.
 */
class run_length_code
{
public:
    //! Entry t - 1 is the frequency of a run of t samples. Their sum is at most 65,536.
    explicit run_length_code(const std::vector<uint32_t>& frequencies);

    //! Marks the first sample of each run but the first, among n.
    std::vector<uint8_t> crossings(const std::string& data, size_t n) const;

    //! `size` bytes from the whole runs. They are the data, if those runs were enough to tell it.
    std::string data(const uint8_t* crossings, size_t n, size_t size) const;

private:
    std::vector<uint32_t> d_below; // the sum of the frequencies of shorter runs
    std::vector<uint8_t> d_runs;   // the run, less 1, for each value below the total
};

} // namespace gr::tizx
