// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/words.h>

namespace gr::tizx
{

void lay_words(const uint8_t* indices, size_t words, const float* table, size_t width,
               size_t stride, float* pattern)
{
    *pattern = 1;
    for (size_t w = 0; w < words; w++) {
        const float reference = *pattern;
        for (size_t k = 0; k < width; k++)
            *(pattern += stride) = reference * table[indices[w * stride] * width + k];
    }
}

void detect_words(const float* signs, size_t words, const uint8_t* nearest, size_t width,
                  size_t stride, uint8_t* indices)
{
    for (size_t w = 0; w < words; w++) {
        const bool reference = *signs < 0;
        unsigned differing = 0;
        for (size_t k = 0; k < width; k++)
            differing = 2 * differing + ((*(signs += stride) < 0) != reference);
        indices[w * stride] = nearest[differing];
    }
}

} // namespace gr::tizx
