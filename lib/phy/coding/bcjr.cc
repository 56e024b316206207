// SPDX-License-Identifier: GPL-3.0-or-later
#include "vectorised.h"
#include <gnuradio/tizx/phy/coding/bcjr.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{
namespace
{

constexpr size_t most_words = 8, most_bits = 3;
constexpr float surest = 14; // the largest LLR, in and out

using states = std::array<float, 2 * bcjr::runs>; // after a +, and after a -

TIZX_INLINE lanes& half(states& s, size_t sign)
{
    return reinterpret_cast<lanes*>(s.data())[sign];
}

TIZX_INLINE float total(const lanes& x)
{
    return ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]));
}

TIZX_INLINE void normalise(states& s)
{
    const float scale = 1 / total(half(s, 0) + half(s, 1));
    for (size_t sign = 0; sign < 2; sign++) // the floor keeps denormal numbers out
        half(s, sign) = half(s, sign) * scale + 1e-12f;
}

struct step {
    const bcjr::section* kind;
    size_t first, place; // its first sample, and that sample's place in the model's period
    float* llrs;
    const float* evidence; // of its first sample
    float odds[most_bits]; // P(1) / P(0), from the decoder

    TIZX_INLINE lanes chances(const uint16_t* windows, size_t k, size_t sign) const
    {
        const size_t context = windows[first + k] ^ (sign ? bcjr::contexts - 1 : 0);
        return reinterpret_cast<const lanes*>(
            kind->chances.data())[(place + k) * bcjr::contexts + context];
    }

    //! Of word `w` after a sign of `start`, from the decoder and the evidence.
    TIZX_INLINE float prior(size_t start, size_t w) const
    {
        const uint32_t label = kind->labels[start][w];
        float product = 1;
        for (size_t k = 0, sign = start; k < kind->width; k++) {
            sign ^= kind->crossings[w] >> k & 1;
            product *= sign ? evidence[2 * k] : 1;
        }
        for (size_t b = 0; b < kind->bits; b++)
            product *= label >> (kind->bits - 1 - b) & 1 ? odds[b] : 1;
        return product;
    }
};

TIZX_VECTORISED void forward_backward(std::vector<step>& steps, const uint16_t* windows)
{
    std::vector<states> betas(steps.size() + 1);
    betas.back().fill(1);
    for (size_t i = steps.size(); i-- > 0;) {
        const step& s = steps[i];
        for (size_t w = 0; w < s.kind->crossings.size(); w++)
            for (size_t start = 0; start < 2; start++) {
                const uint32_t crossings = s.kind->crossings[w];
                size_t sign = start ^ __builtin_parity(crossings);
                lanes b = half(betas[i + 1], sign);
                for (size_t k = s.kind->width; k-- > 0;)
                    if (crossings >> k & 1)
                        b = b[0] * s.chances(windows, k, sign ^= 1);
                    else
                        b = lanes{b[1], b[2], b[3], b[4], b[5], b[6], b[7], b[7]} *
                            (1 - s.chances(windows, k, sign));
                half(betas[i], start) += s.prior(start, w) * b;
            }
        normalise(betas[i]);
    }

    states alpha{};
    alpha[bcjr::runs - 1] = 1; // the reference is +, after a free stretch
    for (size_t i = 0; i < steps.size(); i++) {
        const step& s = steps[i];
        states next{};
        float sums[most_bits][2] = {};
        for (size_t w = 0; w < s.kind->crossings.size(); w++)
            for (size_t start = 0; start < 2; start++) {
                const uint32_t label = s.kind->labels[start][w];
                size_t sign = start;
                lanes a = half(alpha, sign) * s.prior(start, w);
                for (size_t k = 0; k < s.kind->width; k++) {
                    const lanes crossing = a * s.chances(windows, k, sign), x = a - crossing;
                    if (s.kind->crossings[w] >> k & 1)
                        a = lanes{total(crossing)}, sign ^= 1;
                    else
                        a = lanes{0, x[0], x[1], x[2], x[3], x[4], x[5], x[6] + x[7]};
                }
                half(next, sign) += a;
                const float score = total(a * half(betas[i + 1], sign));
                for (size_t b = 0; b < s.kind->bits; b++)
                    sums[b][label >> (s.kind->bits - 1 - b) & 1] += score;
            }
        for (size_t b = 0; b < s.kind->bits; b++) {
            const float ratio = (sums[b][0] + 1e-35f) / (sums[b][1] + 1e-35f) * s.odds[b];
            s.llrs[b] = std::clamp(std::log(ratio), -surest, surest);
        }
        normalise(alpha = next);
    }
}

} // namespace

bcjr::bcjr(section data, section parity) : sections{std::move(data), std::move(parity)}
{
    for (const section& s : sections) {
        const size_t words = s.crossings.size(), per_word = s.width * contexts * runs;
        if (!s.width || s.width > 32 || s.bits > most_bits || !words || words > most_words ||
            s.labels[0].size() != words || s.labels[1].size() != words || s.chances.empty() ||
            s.chances.size() % per_word ||
            std::any_of(s.crossings.begin(), s.crossings.end(),
                        [&](uint32_t c) { return uint64_t(c) >> s.width; }))
            throw std::invalid_argument("a section has up to 8 words, and a model for whole ones");
    }
}

void bcjr::detect(const float* signs, const float* evidence, std::array<size_t, 2> words,
                  std::array<float*, 2> llrs) const
{
    std::vector<step> steps;
    steps.reserve(words[0] + words[1]);
    size_t n = 0;
    for (size_t part = 0; part < 2; part++) {
        const section& kind = sections[part];
        const size_t period = kind.chances.size() / (contexts * runs);
        for (size_t w = 0; w < words[part]; w++, n += kind.width) {
            step s{&kind,
                   n,
                   w * kind.width % period,
                   llrs[part] + 2 * w * kind.bits,
                   evidence + 2 * (n + 1),
                   {}};
            for (size_t b = 0; b < kind.bits; b++)
                s.odds[b] = std::exp(-std::clamp(s.llrs[b], -surest, surest));
            steps.push_back(s);
        }
    }
    std::vector<uint16_t> windows(n);
    for (size_t k = 0, window = 0; k < n + after; k++) {
        window = (window << 1 | (signs[2 * std::min(k + 1, n)] < 0)) & (contexts - 1);
        if (k >= after)
            windows[k - after] = uint16_t(window);
    }
    forward_backward(steps, windows.data());
}

} // namespace gr::tizx
