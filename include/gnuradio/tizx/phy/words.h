// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::tizx
{

// These functions work on one frame of one rail: a pilot sample, then `words` words of `width`
// samples. Samples and indices each lie `stride` apart, so that I and Q can be interleaved.

//! Writes the pattern of `indices`. `table` holds each word's samples after a +.
void lay_words(const uint8_t* indices, size_t words, const float* table, size_t width,
               size_t stride, float* pattern);

//! Looks each word up in `nearest`, by which of its signs differ from the one before the word.
void detect_words(const float* signs, size_t words, const uint8_t* nearest, size_t width,
                  size_t stride, uint8_t* indices);

//! For each of n signs, a bit for each neighbour that differs from it: first the `before` that
//! precede it, then the `after` that follow. Beyond the frame, its first and last sign go on.
void sign_contexts(const float* signs, size_t n, int before, int after, size_t stride,
                   int32_t* contexts);

} // namespace gr::tizx
