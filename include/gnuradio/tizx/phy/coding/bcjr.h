// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/types.h>

#include <array>

namespace gr::tizx
{

/*!
 * The soft-input, soft-output detector for turbo equalisation of signs: the BCJR algorithm.
 *
 * The precoder and the comparator leave no closed form for P(received | sent). So the model is
 * counted the other way round: the chance that the sent pattern crosses zero at a sample, given the
 * run that it has had so far and a window of received signs. A state is the last sent sign and its
 * run's length, up to `runs`, which fill one vector.
 */
class bcjr
{
public:
    static constexpr size_t runs = 8, before = 4, after = 7, contexts = 1 << (before + 1 + after);

    //! A stretch of one kind of words.
    struct section {
        size_t width, bits;              // samples and code bits in a word
        std::vector<uint32_t> crossings; // bit k is set if the word crosses zero at its sample k
        std::array<std::vector<uint32_t>, 2> labels; // its code bits after a + and after a -
        floats chances; // of a crossing: for each place in the model's period, context and run
    };

    bcjr(section data, section parity);

    /*!
     * One rail of a chunk: `signs` has a stride of 2, and a reference sample before its `words`.
     * `evidence` lies likewise, and has the odds of a sent - that the model does not know of.
     * Each section's `llrs` start as the decoder's extrinsic log(P(0) / P(1)), and become the
     * detector's. In them the words of I and Q take turns.
     */
    void detect(const float* signs, const float* evidence, std::array<size_t, 2> words,
                std::array<float*, 2> llrs) const;

    const std::array<section, 2> sections;
};

} // namespace gr::tizx
