// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/phy/words.h>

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

void sign_contexts(const float* signs, size_t n, int before, int after, size_t stride,
                   int32_t* contexts)
{
    const uint32_t later = (1u << after) - 1, earlier = ((1u << before) - 1) << after;
    uint32_t window = *signs < 0 ? ~0u : 0;
    for (size_t k = 0; k < n + after; k++) {
        window = window << 1 | (signs[(k < n ? k : n - 1) * stride] < 0);
        const uint32_t differing = window ^ -(window >> after & 1);
        if (k >= size_t(after))
            contexts[(k - after) * stride] =
                int32_t((differing >> 1 & earlier) | (differing & later));
    }
}

} // namespace gr::tizx
