// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/phy/coding/run_lengths.h>

#include <algorithm>
#include <stdexcept>

namespace gr::tizx
{
namespace
{
constexpr uint32_t narrowest = 1 << 24; // of the interval, below which another byte comes in
} // namespace

run_length_code::run_length_code(const std::vector<uint32_t>& frequencies) : d_below{0}
{
    for (size_t t = 0; t < frequencies.size(); t++) {
        if (t > 255 || frequencies[t] > 65536 - d_below.back())
            throw std::invalid_argument("runs have up to 256 samples, and frequencies 65,536");
        d_below.push_back(d_below.back() + frequencies[t]);
        d_runs.resize(d_below.back(), uint8_t(t));
    }
    if (d_runs.empty())
        throw std::invalid_argument("some run must have a frequency");
}

std::vector<uint8_t> run_length_code::crossings(const std::string& data, size_t n) const
{
    size_t read = 0;
    // The number lies in the middle of all that start with the data.
    const auto digit = [&] {
        const size_t k = read++;
        return k < data.size() ? uint8_t(data[k]) : k == data.size() ? 0x80u : 0u;
    };
    uint32_t offset = 0, width = UINT32_MAX;
    for (int k = 0; k < 4; k++)
        offset = offset << 8 | digit();
    std::vector<uint8_t> marks(n);
    for (size_t at = 0;;) {
        const uint32_t unit = width / d_below.back();
        const size_t t = d_runs[std::min(offset / unit, d_below.back() - 1)];
        if ((at += t + 1) >= n)
            return marks;
        marks[at] = 1;
        offset -= unit * d_below[t];
        width = d_below[t + 1] == d_below.back() ? width - unit * d_below[t]
                                                 : unit * (d_below[t + 1] - d_below[t]);
        for (; width < narrowest; width <<= 8)
            offset = offset << 8 | digit();
    }
}

std::string run_length_code::data(const uint8_t* crossings, size_t n, size_t size) const
{
    std::string digits;
    uint64_t low = 0; // of the interval: its last four digits, and a carry
    uint32_t width = UINT32_MAX;
    const auto shift = [&] {
        for (size_t k = digits.size();
             low >> 32 && k-- > 0 && (digits[k] = char(uint8_t(digits[k]) + 1)) == 0;)
            ;
        digits.push_back(char(low >> 24));
        low = (low & 0xFFFFFF) << 8;
    };
    for (const uint8_t *start = crossings, *end = crossings + n, *next;
         start < end && (next = std::find(start + 1, end, 1)) < end; start = next) {
        const size_t t = next - start - 1;
        if (t + 1 >= d_below.size() || d_below[t + 1] == d_below[t])
            break; // no such run is ever sent
        const uint32_t unit = width / d_below.back();
        low += unit * d_below[t];
        width = d_below[t + 1] == d_below.back() ? width - unit * d_below[t]
                                                 : unit * (d_below[t + 1] - d_below[t]);
        for (; width < narrowest; width <<= 8)
            shift();
    }
    low += width / 2;
    for (int k = 0; k < 4; k++)
        shift();
    digits.resize(size);
    return digits;
}

} // namespace gr::tizx
