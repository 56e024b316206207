// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/coding/ldpc.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

using wholes [[gnu::vector_size(sizeof(lanes))]] = int32_t;
constexpr int width = sizeof(lanes) / sizeof(float);
constexpr int patience = 12;    // iterations without fewer unmet checks
constexpr float certain = 1000; // the LLR of a bit that is known
constexpr float surest = 16;    // beyond this, float32 cannot tell tanh(x / 2) from 1

TIZX_INLINE lanes& at(float* p)
{
    return *reinterpret_cast<lanes*>(p);
}

TIZX_INLINE lanes with_sign_of(const lanes& size, const lanes& x)
{
    return (lanes)((wholes)size | ((wholes)x & INT32_MIN));
}

TIZX_INLINE lanes size_within(const lanes& x, float low, float high)
{
    const lanes size = (lanes)((wholes)x & INT32_MAX), above = size > low ? size : low;
    return above < high ? above : high;
}

//! tanh(x / 2), never quite 0. The exponential is a power of two times a parabola.
TIZX_INLINE lanes soft_bit(const lanes& x)
{
    const lanes power = size_within(x, 1e-3f, surest) * float(M_LOG2E);
    const wholes whole = __builtin_convertvector(power, wholes);
    const lanes part = power - __builtin_convertvector(whole, lanes);
    const lanes e = (lanes)((wholes)(1 + part * (0.6602f + 0.3398f * part)) + (whole << 23));
    return with_sign_of((e - 1) / (e + 1), x);
}

//! 2 atanh(product / own): what the other bits of a check say of this one.
TIZX_INLINE lanes message(const lanes& product, const lanes& own)
{
    const lanes a = size_within(own, 0, 1), b = size_within(product, 0, 1), gap = a - b;
    const wholes bits = (wholes)((a + b) / (gap > 2e-7f * a ? gap : 2e-7f * a));
    const lanes part = (lanes)((bits & 0x7FFFFF) | 0x3F800000) - 1;
    const lanes log2 = __builtin_convertvector((bits >> 23) - 127, lanes) +
                       part * (1.4235f + part * (-0.5878f + 0.1643f * part));
    return with_sign_of(log2 * float(M_LN2), (lanes)((wholes)product ^ (wholes)own));
}

//! `x` has a line of `stride` LLRs for each edge of a row, in the order of its checks.
TIZX_VECTORISED void update_row(float* x, float* messages, float* soft, size_t edges, size_t stride)
{
    for (size_t i = 0; i < stride; i += width) {
        lanes product = lanes{} + 1;
        for (size_t e = 0, k = i; e < edges; e++, k += stride) {
            at(x + k) -= at(messages + k);
            product *= at(soft + e * width) = soft_bit(at(x + k));
            if (e % 4 == 3) // or it would underflow, which is slow
                product = with_sign_of(size_within(product, 1e-20f, 1), product);
        }
        for (size_t e = 0, k = i; e < edges; e++, k += stride)
            at(x + k) += at(messages + k) = message(product, at(soft + e * width));
    }
}

TIZX_VECTORISED void flip_signs(const float* __restrict x, int32_t* __restrict signs, size_t n)
{
    for (size_t i = 0; i < n; i++)
        signs[i] ^= x[i] < 0;
}

TIZX_VECTORISED void add_bits(const uint8_t* bits, uint8_t* sums, size_t n)
{
    using bytes [[gnu::vector_size(sizeof(lanes)), gnu::aligned(1), gnu::may_alias]] = uint8_t;
    for (size_t i = 0; i < n; i += sizeof(bytes))
        *reinterpret_cast<bytes*>(sums + i) ^= *reinterpret_cast<const bytes*>(bits + i);
}

} // namespace

ldpc_code::ldpc_code(int rows, int z, const std::vector<int>& degrees,
                     const std::vector<int>& draws)
    : d_z(z), d_columns(int(degrees.size()))
{
    const auto allowed = [&](int degree) { return degree >= 1 && degree <= rows; };
    if (rows < 3 || rows > 64 || z < 1 || z > 1 << 14 ||
        !std::all_of(degrees.begin(), degrees.end(), allowed) ||
        draws.size() < 2 * std::accumulate(degrees.begin(), degrees.end(), size_t(0)))
        throw std::invalid_argument("a code has 3 to 64 rows, and two draws for each edge");
    d_rows.resize(rows);

    // Two columns that join the same two rows with the same difference of shifts make a cycle of
    // four edges. `used` counts each difference, and a new edge takes one of the rarest.
    std::vector<int> used(size_t(rows) * rows * z);
    const auto uses = [&](const edge& a, const edge& b) -> int& {
        const auto [low, high] = a.row < b.row ? std::pair(a, b) : std::pair(b, a);
        return used[(size_t(low.row) * rows + high.row) * z + (low.shift - high.shift + z) % z];
    };
    for (int r = 0; r < rows; r++)
        uses({r, 0, 0}, {(r + 1) % rows, 0, r + 1 < rows ? 0 : z - 1})++;

    auto draw = draws.begin();
    for (int column = 0; column < d_columns; column++) {
        std::vector<edge> placed;
        while (int(placed.size()) < degrees[column]) {
            std::vector<int> emptiest;
            for (int r = 0; r < rows; r++) {
                if (!d_rows[r].empty() && d_rows[r].back().column == column)
                    continue;
                if (!emptiest.empty() && d_rows[r].size() < d_rows[emptiest[0]].size())
                    emptiest.clear();
                if (emptiest.empty() || d_rows[r].size() == d_rows[emptiest[0]].size())
                    emptiest.push_back(r);
            }
            const int row = emptiest[size_t(*draw++) % emptiest.size()],
                      start = int(size_t(*draw++) % z);
            edge best{};
            for (int k = 0, fewest = INT32_MAX; k < z && fewest; k++) {
                const edge candidate{row, column, (start + k) % z};
                int cycles = 0;
                for (const edge& other : placed)
                    cycles += uses(candidate, other);
                if (cycles < fewest)
                    fewest = cycles, best = candidate;
            }
            for (const edge& other : placed)
                uses(best, other)++;
            placed.push_back(best);
            d_rows[row].push_back(best);
        }
    }
    for (int r = 0; r < rows; r++) {
        d_rows[r].push_back({r, d_columns + r, 0});
        d_rows[r].push_back({r, d_columns + (r + rows - 1) % rows, r ? 0 : z - 1});
    }
}

void ldpc_code::encode(const uint8_t* data, uint8_t* parity) const
{
    const size_t z = d_z;
    // With each column twice in a row, a shift is an offset and whole vectors can be added.
    const size_t stride = (z + sizeof(lanes) - 1) / sizeof(lanes) * sizeof(lanes);
    std::vector<uint8_t> twice(2 * data_size() + sizeof(lanes)), sums(stride);
    for (size_t k = 0; k < 2 * size_t(d_columns); k++)
        std::copy_n(data + k / 2 * z, z, &twice[k * z]);
    for (const auto& row : d_rows) {
        std::fill(sums.begin(), sums.end(), 0);
        for (auto e = row.begin(); e != row.end() - 2; e++)
            add_bits(&twice[2 * z * e->column + e->shift], sums.data(), stride);
        std::copy_n(sums.begin(), z, parity + row[0].row * z);
    }
    uint8_t sum = 0;
    for (size_t i = 0; i < z; i++)
        for (size_t r = 0; r < d_rows.size(); r++)
            parity[r * z + i] = sum ^= parity[r * z + i];
}

size_t ldpc_code::unmet_checks(const float* llrs) const
{
    size_t unmet = 0;
    std::vector<int32_t> signs;
    for (const auto& row : d_rows) {
        signs.assign(d_z, 0);
        for (const edge& e : row) {
            const float* column = llrs + size_t(e.column) * d_z;
            flip_signs(column + e.shift, signs.data(), d_z - e.shift);
            flip_signs(column, signs.data() + d_z - e.shift, e.shift);
        }
        if (row[0].row == 0) // the accumulator's first check has no bit before it
            signs[0] ^= llrs[data_size() + parity_size() - 1] < 0;
        unmet += std::accumulate(signs.begin(), signs.end(), 0);
    }
    return unmet;
}

size_t ldpc_code::messages_size() const
{
    size_t edges = 0;
    for (const auto& row : d_rows)
        edges += row.size();
    return edges * ((d_z + width - 1) / width * width);
}

int ldpc_code::decode(float* llrs, float* messages, int limit) const
{
    const size_t z = d_z, stride = (z + width - 1) / width * width;
    size_t widest = 0;
    for (const auto& row : d_rows)
        widest = std::max(widest, row.size());
    floats lines(widest * stride), soft(widest * width);
    float& last = llrs[data_size() + parity_size() - 1];

    size_t fewest = SIZE_MAX;
    for (int iteration = 0, best = 0;; iteration++) {
        const size_t unmet = unmet_checks(llrs);
        if (unmet == 0)
            return iteration;
        if (unmet < fewest)
            fewest = unmet, best = iteration;
        if (iteration >= limit || iteration > best + patience)
            return -int(unmet);

        float* row_messages = messages;
        for (const auto& row : d_rows) {
            for (size_t k = 0; k < row.size(); k++) {
                const float* column = llrs + row[k].column * z;
                std::rotate_copy(column, column + row[k].shift, column + z, &lines[k * stride]);
                std::fill(&lines[k * stride] + z, &lines[k * stride] + stride, certain);
            }
            const float kept = last;
            if (row[0].row == 0)
                lines[(row.size() - 1) * stride] = certain;
            update_row(lines.data(), row_messages, soft.data(), row.size(), stride);
            for (size_t k = 0; k < row.size(); k++) {
                const float* line = &lines[k * stride];
                std::rotate_copy(line, line + z - row[k].shift, line + z, llrs + row[k].column * z);
            }
            if (row[0].row == 0)
                last = kept;
            row_messages += row.size() * stride;
        }
    }
}

} // namespace gr::tizx
