// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/tizx/phy/words.h>

#include <algorithm>

namespace
{

// Arrays are frames x words or samples x rails.

array<float> lay(const array<uint8_t>& indices, const array<float>& table)
{
    require(indices.ndim() == 3 && table.ndim() == 2, "expected frames, words and rails");
    const uint8_t* in = indices.data();
    require(std::all_of(in, in + indices.size(),
                        [rows = table.shape(0)](uint8_t i) { return i < rows; }),
            "a word index is beyond the codebook");
    const size_t frames = indices.shape(0), words = indices.shape(1), rails = indices.shape(2);
    const size_t width = table.shape(1), n = words * width + 1;
    array<float> result({frames, n, rails});
    for (size_t f = 0; f < frames; f++)
        for (size_t r = 0; r < rails; r++)
            gr::tizx::lay_words(in + f * words * rails + r, words, table.data(), width, rails,
                                result.mutable_data() + f * n * rails + r);
    return result;
}

array<uint8_t> detect(const array<float>& signs, const array<uint8_t>& nearest, size_t width)
{
    require(signs.ndim() == 3 && signs.shape(1) > 0 && width > 0 && width <= 16 &&
                nearest.size() == 1 << width,
            "expected frames, samples and rails, and an entry for every word's signs");
    const size_t frames = signs.shape(0), n = signs.shape(1), rails = signs.shape(2),
                 words = (n - 1) / width;
    array<uint8_t> result({frames, words, rails});
    uint8_t* out = result.mutable_data();
    const auto unlocked = unlock_for(signs.size() / 8);
    for (size_t f = 0; f < frames; f++)
        for (size_t r = 0; r < rails; r++)
            gr::tizx::detect_words(signs.data() + f * n * rails + r, words, nearest.data(), width,
                                   rails, out + f * words * rails + r);
    return result;
}

//! The first `size` bytes in complex frames of `frame` signs, which lie end to end. Words go to I
//! and Q in turn, and signs that are missing count as +. `nearest` holds labels of `bits` bits.
py::bytes detect_bytes(const array<gr::tizx::sample>& signs, size_t frame, size_t size,
                       const array<uint8_t>& nearest, size_t width, size_t bits)
{
    require(width > 0 && width < 8 && frame > width && nearest.size() == 1 << width && bits > 0 &&
                bits <= 8,
            "expected frames with a word in them, and a label for every word's signs");
    const size_t words = (frame - 1) / width, n = signs.size();
    std::vector<gr::tizx::sample> last(frame);
    std::vector<uint8_t> labels(2 * words);
    std::string bytes(size + labels.size(), '\0');
    char* out = bytes.data();
    for (size_t first = 0, count = 0, pending = 0; out < &bytes[size]; first += frame) {
        const auto* values = signs.data() + std::min(first, n);
        if (first + frame > n) {
            std::fill(std::copy(values, signs.data() + n, last.begin()), last.end(), 1);
            values = last.data();
        }
        for (size_t r = 0; r < 2; r++)
            gr::tizx::detect_words(gr::tizx::rails(values) + r, words, nearest.data(), width, 2,
                                   &labels[r]);
        for (const size_t label : labels) {
            pending = pending << bits | label;
            if ((count += bits) >= 8)
                *out++ = char(pending >> (count -= 8));
        }
    }
    return py::bytes(bytes.data(), size);
}

} // namespace

void bind_words(py::module_& m)
{
    m.def("lay_words", &lay);
    m.def("detect_words", &detect);
    m.def("detect_bytes", &detect_bytes);
}
