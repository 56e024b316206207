// SPDX-License-Identifier: GPL-3.0-or-later
//
// The air is a file of two channels of complex float, as the transmitter played them. PATH.tx has
// that transmitter's true rate and carrier, so that a receiver with others can convert.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <fstream>
#include <vector>

using sample = std::complex<float>;
using instant = std::array<sample, 2>;

struct carrier {
    double rate = 0, frequency = 0;
};

//! What a receiver with its own rate, carrier and analog bandwidth hears of the air.
class ear
{
public:
    ear(const std::string& path, carrier own, double bandwidth)
        : d_path(path), d_air(path), d_own(own), d_bandwidth(bandwidth)
    {
    }

    //! Up to n samples from sample `first` on: fewer if the transmitter has not got so far.
    std::vector<instant> hear(long long first, size_t n)
    {
        if (!d_sent.rate && !meet())
            return {};
        if (d_taps.empty())
            return read(first, n);
        const double step = d_sent.rate / d_own.rate;
        const long long from = (long long)(first * step);
        std::vector<instant> sent = read(from, size_t(n * step) + d_width + 2), heard;
        std::complex<double> phasor = std::polar(1., -d_middle * from),
                             unit = std::polar(1., -d_middle);
        for (instant& x : sent) {
            x = {x[0] * sample(phasor), x[1] * sample(phasor)};
            phasor *= unit;
        }
        for (size_t i = 0; i < n; i++) {
            const double time = (first + i) * step - from;
            const size_t start = size_t(time), row = size_t((time - start) * rows + 0.5);
            if (start + d_width > sent.size())
                break;
            instant sum{};
            for (size_t k = 0; k < d_width; k++)
                for (int c = 0; c < 2; c++)
                    sum[c] += d_taps[row * d_width + k] * sent[start + k][c];
            const sample turn(std::polar(1., (d_middle + d_shift) * (first + i) * step));
            heard.push_back({sum[0] * turn, sum[1] * turn});
        }
        return heard;
    }

private:
    static constexpr size_t rows = 512;

    bool meet()
    {
        carrier sent;
        if (!(std::ifstream(d_path + ".tx") >> sent.rate >> sent.frequency))
            return false;
        d_sent = sent;
        // What both bands hold is mixed to 0 Hz, filtered, and moved to where we hear it.
        const double shift = (sent.frequency - d_own.frequency) / sent.rate;
        const double half = std::min(d_own.rate, d_bandwidth) / sent.rate / 2;
        const double low = std::max(-0.5, -half - shift), high = std::min(0.5, half - shift);
        const double band = std::max(high - low, 0.);
        d_shift = 2 * M_PI * shift;
        d_middle = M_PI * (low + high);
        if (sent.rate == d_own.rate && shift == 0 && band == 1)
            return true;
        d_width = 2 * size_t(8 / std::max(band, 0.02));
        for (size_t row = 0; row <= rows; row++)
            for (size_t k = 0; k < d_width; k++) {
                const double t = k + 1 - d_width / 2. - double(row) / rows, x = M_PI * band * t;
                const double window = std::pow(std::cos(M_PI * t / d_width), 4);
                d_taps.push_back(float(band * window * (x ? std::sin(x) / x : 1)));
            }
        return true;
    }

    std::vector<instant> read(long long first, size_t n)
    {
        std::vector<instant> sent(n);
        d_air.clear();
        d_air.seekg(first * sizeof(instant));
        d_air.read(reinterpret_cast<char*>(sent.data()), n * sizeof(instant));
        sent.resize(d_air.gcount() / sizeof(instant));
        return sent;
    }

    std::string d_path;
    std::ifstream d_air;
    carrier d_own, d_sent;
    double d_bandwidth;
    double d_shift = 0, d_middle = 0; // in radians a sample of the transmitter
    size_t d_width = 0;
    std::vector<float> d_taps;
};
