// SPDX-License-Identifier: GPL-3.0-or-later
#include "complex_lanes.h"
#include <gnuradio/tizx/phy/precoding/matrix_filters.h>

#include <cmath>

namespace gr::tizx
{
namespace
{

constexpr size_t levels_in_lanes = 3;

//! The sums and differences of lanes that lie `apart`.
template <int apart>
TIZX_INLINE value butterflies(const value& x)
{
    constexpr auto sign = [](int lane) { return lane & apart ? -1.f : 1.f; };
    const lanes signs = {sign(0), sign(1), sign(2), sign(3), sign(4), sign(5), sign(6), sign(7)};
    const lanes &a = x.re, &b = x.im;
    constexpr int s = apart;
    return {signs * a +
                lanes{a[s], a[1 ^ s], a[2 ^ s], a[3 ^ s], a[4 ^ s], a[5 ^ s], a[6 ^ s], a[7 ^ s]},
            signs * b +
                lanes{b[s], b[1 ^ s], b[2 ^ s], b[3 ^ s], b[4 ^ s], b[5 ^ s], b[6 ^ s], b[7 ^ s]}};
}

//! From remainders to bins, through the matrices, and back, in place.
TIZX_VECTORISED void mix(float* x, size_t size, size_t rows, const float* twiddles,
                         const float* matrices)
{
    for (size_t i = 0; i < size; i += width, twiddles += 2 * width * levels_in_lanes) {
        const value w[] = {value::load(twiddles, width), value::load(twiddles + 2 * width, width),
                           value::load(twiddles + 4 * width, width)};
        value bins[matrix_filters::max_rows];
        for (size_t u = 0; u < rows; u++) {
            value b = value::load(x + 2 * size * u + i, size);
            b = butterflies<4>(b.times(w[0].re, w[0].im));
            b = butterflies<2>(b.times(w[1].re, w[1].im));
            bins[u] = butterflies<1>(b.times(w[2].re, w[2].im));
        }
        for (size_t u = 0; u < rows; u++) {
            value sum{};
            for (size_t v = 0; v < rows; v++, matrices += 2 * width) {
                const value entry = value::load(matrices, width);
                sum = sum + bins[v].times(entry.re, entry.im);
            }
            sum = butterflies<1>(sum).over(w[2].re, w[2].im);
            sum = butterflies<2>(sum).over(w[1].re, w[1].im);
            butterflies<4>(sum).over(w[0].re, w[0].im).store(x + 2 * size * u + i, size);
        }
    }
}

TIZX_VECTORISED void separate(const float* __restrict in, size_t n, float scale,
                              float* __restrict out)
{
    for (size_t i = 0; i < n; i++) {
        out[i] = scale * in[2 * i];
        out[n + i] = scale * in[2 * i + 1];
    }
}

TIZX_VECTORISED void interleave(const float* __restrict in, size_t n, float scale,
                                float* __restrict out)
{
    for (size_t i = 0; i < n; i++) {
        out[2 * i] = scale * in[i];
        out[2 * i + 1] = scale * in[n + i];
    }
}

void append(floats& table, const std::complex<double> (&values)[width])
{
    for (const auto& x : values)
        table.push_back(float(x.real()));
    for (const auto& x : values)
        table.push_back(float(x.imag()));
}

} // namespace

matrix_filters::matrix_filters(size_t fft_size, size_t users, float penalty,
                               const std::complex<double>* responses)
    : admm_filters(fft_size, users, penalty), d_transform(fft_size, [](double) { return 0.; })
{
    for (const double modulus : d_transform.moduli()) {
        // Modulo x^2n - w^2, the upper half times w is added to the lower, and taken from it.
        std::vector<double> angles(width, modulus);
        std::complex<double> values[width];
        for (size_t apart = width / 2; apart; apart /= 2) {
            for (size_t lane = 0; lane < width; lane++) {
                values[lane] = std::polar(1., lane & apart ? angles[lane] / 2 : 0);
                angles[lane] = angles[lane] / 2 + (lane & apart ? M_PI : 0);
            }
            append(d_twiddles, values);
        }
        // A lane now holds the polynomial's value at its angle, which is the bin at minus that.
        size_t bins[width];
        for (size_t lane = 0; lane < width; lane++)
            bins[lane] = (fft_size - 1 - size_t(angles[lane] / (2 * M_PI) * fft_size)) % fft_size;
        for (size_t entry = 0; entry < rows * rows; entry++)
            for (const response wanted : {to_received, to_weights}) {
                for (size_t lane = 0; lane < width; lane++)
                    values[lane] =
                        responses[(wanted * fft_size + bins[lane]) * rows * rows + entry] /
                        double(fft_size);
                append(d_matrices[wanted], values);
            }
    }
}

void matrix_filters::apply(response wanted, const sample* in, size_t pitch, const float* levels,
                           sample* out) const
{
    thread_local samples work;
    work.resize(rows * size);
    for (size_t u = 0; u < rows; u++) {
        separate(rails(in + u * pitch), size, levels[u], rails(&work[u * size]));
        d_transform.split(&work[u * size], &work[u * size]);
    }
    mix(rails(work.data()), size, rows, d_twiddles.data(), d_matrices[wanted].data());
    for (size_t u = 0; u < rows; u++) {
        d_transform.join(&work[u * size]);
        interleave(rails(&work[u * size]), size, 1 / levels[u], rails(out + u * size));
    }
}

} // namespace gr::tizx
