// SPDX-License-Identifier: GPL-3.0-or-later
//
// The air is a file of two channels of complex float, as the transmitter played them. PATH.tx has
// that transmitter's true rate and carrier, so that a receiver with others can convert. The
// transmitter locks the file while it sends, and receivers wait for it: so what they hear does not
// depend on the machine's load.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <fstream>
#include <iomanip>
#include <thread>
#include <vector>

using sample = std::complex<float>;
using instant = std::array<sample, 2>;

struct carrier {
    double rate = 0, frequency = 0;
};

//! Replaces the air with an empty one, and writes to it.
class transmitter
{
public:
    explicit transmitter(const std::string& path)
        : d_path(path), d_air(open((path + ".new").c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0644))
    {
        flock(d_air, LOCK_EX);
        unlink((path + ".tx").c_str());
        rename((path + ".new").c_str(), path.c_str());
    }
    transmitter(const transmitter&) = delete;
    ~transmitter() { close(d_air); }

    void send(const std::vector<instant>& samples, carrier own)
    {
        flock(d_air, LOCK_EX);
        if (!lseek(d_air, 0, SEEK_CUR))
            std::ofstream(d_path + ".tx")
                << std::setprecision(17) << own.rate << " " << own.frequency << "\n";
        if (write(d_air, samples.data(), samples.size() * sizeof(instant)) < 0)
            throw std::runtime_error("cannot write to " + d_path);
    }
    //! Receivers hear silence until the next `send`.
    void pause() { flock(d_air, LOCK_UN); }

private:
    std::string d_path;
    int d_air;
};

//! What a receiver with its own rate, carrier and analog bandwidth hears of the air.
class receiver
{
public:
    receiver(const std::string& path, carrier own, double bandwidth)
        : d_path(path), d_own(own), d_bandwidth(bandwidth)
    {
    }
    receiver(const receiver&) = delete;
    ~receiver() { close(d_air); }

    //! Up to n samples: fewer if the transmitter has not got so far, and silence if none is on.
    std::vector<instant> next(size_t n)
    {
        const bool sending = d_air >= 0 && flock(d_air, LOCK_SH | LOCK_NB);
        flock(d_air, LOCK_UN);
        std::vector<instant> heard = hear(d_position, n);
        d_position += heard.size();
        if (heard.empty() && !sending && !follow_new_air())
            heard.resize(n);
        else if (!heard.empty())
            return heard;
        std::this_thread::sleep_for(
            std::chrono::duration<double>(heard.empty() ? 2e-3 : n / d_own.rate));
        return heard;
    }
    void skip(size_t n) { d_position += n; }

private:
    static constexpr size_t rows = 512;

    bool follow_new_air()
    {
        struct stat now, ours;
        if (stat(d_path.c_str(), &now) || (!fstat(d_air, &ours) && ours.st_ino == now.st_ino))
            return false;
        close(d_air);
        d_air = open(d_path.c_str(), O_RDONLY);
        d_position = 0, d_sent = {}, d_taps = {};
        return true;
    }

    std::vector<instant> hear(long long first, size_t n)
    {
        if (!d_sent.rate && (read(0, 1).empty() || !meet()))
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
        const ssize_t got = pread(d_air, sent.data(), n * sizeof(instant), first * sizeof(instant));
        sent.resize(std::max<ssize_t>(got, 0) / sizeof(instant));
        return sent;
    }

    std::string d_path;
    int d_air = -1;
    long long d_position = 0;
    carrier d_own, d_sent;
    double d_bandwidth;
    double d_shift = 0, d_middle = 0; // in radians a sample of the transmitter
    size_t d_width = 0;
    std::vector<float> d_taps;
};
