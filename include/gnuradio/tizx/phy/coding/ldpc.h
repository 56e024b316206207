// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <cstdint>

namespace gr::tizx
{

/*!
 * A quasi-cyclic repeat-accumulate code, for any numbers of data and parity bits.
 *
 * Bits lie in columns of `z`, and checks in rows of `z`. An edge joins check i of its row to bit
 * (i + shift) mod z of its column, so all z checks of a row are computed side by side. Parity
 * column r joins rows r and r + 1, and the last joins row 0 one check further on: together they
 * are one long accumulator. docs/format.md specifies how the other edges are drawn.
 */
class ldpc_code
{
public:
    struct edge {
        int row, column, shift;
    };

    //! `degrees` has an entry for each column of data, and `draws` two numbers for each edge.
    ldpc_code(int rows, int z, const std::vector<int>& degrees, const std::vector<int>& draws);

    size_t data_size() const { return size_t(d_columns) * d_z; }
    size_t parity_size() const { return d_rows.size() * d_z; }

    //! Bits are 0 or 1, column by column.
    void encode(const uint8_t* data, uint8_t* parity) const;

    /*!
     * Layered sum-product. `llrs` are log(P(0) / P(1)) of the data and then the parity, and
     * become those after decoding. Returns the iterations that it took to meet every check, or
     * minus the checks that are unmet. It gives up after `limit`, or once it has stopped making
     * progress. The checks' `messages` start at zero, and a later call may go on from them.
     */
    int decode(float* llrs, float* messages, int limit) const;
    size_t messages_size() const;

private:
    size_t unmet_checks(const float* llrs) const;

    int d_z, d_columns;
    std::vector<std::vector<edge>> d_rows; // each ends with its two edges to the parity
};

} // namespace gr::tizx
