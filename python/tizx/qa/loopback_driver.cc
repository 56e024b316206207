// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR device for the tests, whose air is a file: what one instance sends, any reads.
// gr-soapy opens it as driver=tizx_loopback, and gr-uhd as type=soapy,driver=tizx_loopback.
//
//   air=PATH    two channels of complex float; PATH.log gets each burst's length, and the gain
//   delay=N     samples of silence before each burst
//   noise=X     its deviation on each rail
//   offset=X    of the carrier, in cycles a sample
//   mix=1       a fixed 2 x 2 channel matrix in place of the identity
//   overflow=N  loses 1,000 samples once the receiver has read N

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <array>
#include <chrono>
#include <complex>
#include <fstream>
#include <random>
#include <thread>
#include <utility>

namespace
{

using sample = std::complex<float>;
using instant = std::array<sample, 2>;
using namespace std::chrono;

constexpr sample mixing[2][2] = {{{0.8f, 0.1f}, {-0.2f, 0.4f}}, {{0.1f, -0.5f}, {0.3f, 0.7f}}};

struct stream {
    size_t channels;
    std::fstream air;
    long long count = 0; // samples: in the open burst, or read so far
};

class loopback : public SoapySDR::Device
{
public:
    explicit loopback(const SoapySDR::Kwargs& args) : d_args(args) {}

    size_t getNumChannels(int) const override { return 2; }
    std::vector<std::string> getStreamFormats(int, size_t) const override
    {
        return {SOAPY_SDR_CF32};
    }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"TX/RX"}; }
    std::vector<std::string> listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return {0, 60, 1};
    }
    void setGain(int direction, size_t, const std::string&, double gain) override
    {
        if (direction == SOAPY_SDR_TX)
            log() << "gain " << gain << "\n";
    }
    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return {name == "RF" ? SoapySDR::Range(5e7, 6e9) : SoapySDR::Range(-1e7, 1e7)};
    }
    void setFrequency(int, size_t, const std::string& name, double hertz,
                      const SoapySDR::Kwargs&) override
    {
        d_frequencies[name == "RF"] = hertz;
    }
    double getFrequency(int, size_t, const std::string& name) const override
    {
        return d_frequencies[name == "RF"];
    }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 1e8}}; }
    void setSampleRate(int, size_t, double rate) override { d_rate = rate; }
    double getSampleRate(int, size_t) const override { return d_rate; }

    SoapySDR::Stream* setupStream(int direction, const std::string&,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        std::ofstream(d_args.at("air"), std::ios::app);
        auto* s = new stream{std::max<size_t>(channels.size(), 1), {}};
        s->air.open(d_args.at("air"), direction == SOAPY_SDR_TX ? std::ios::app : std::ios::in);
        return reinterpret_cast<SoapySDR::Stream*>(s);
    }
    void closeStream(SoapySDR::Stream* s) override { delete reinterpret_cast<stream*>(s); }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override { return 0; }
    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t n, int& flags,
                    long long, long) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        const size_t silence = n && !s.count ? size_t(number("delay")) : 0;
        std::vector<instant> sent(silence + n);
        for (size_t c = 0; c < s.channels; c++)
            for (size_t i = 0; i < n; i++)
                sent[silence + i][c] = static_cast<const sample*>(buffers[c])[i];
        s.air.write(reinterpret_cast<char*>(sent.data()), sent.size() * sizeof(instant)).flush();
        s.count += n;
        if (flags & SOAPY_SDR_END_BURST && s.count)
            log() << "burst " << std::exchange(s.count, 0) << "\n";
        std::this_thread::sleep_for(duration<double>(n / d_rate));
        return int(n);
    }

    int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t n, int& flags,
                   long long& time, long) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        if (number("overflow") && s.count >= number("overflow")) {
            d_args.erase("overflow");
            s.count += 1000;
            return SOAPY_SDR_OVERFLOW;
        }
        if (number("overflow"))
            n = std::min(n, size_t(number("overflow") - s.count));
        s.air.clear();
        s.air.seekg(s.count * sizeof(instant));
        std::vector<instant> heard(n);
        n = s.air.read(reinterpret_cast<char*>(heard.data()), n * sizeof(instant)).gcount() /
            sizeof(instant);
        if (n == 0) {
            std::this_thread::sleep_for(5ms);
            return SOAPY_SDR_TIMEOUT;
        }
        const float noise = float(number("noise"));
        const double offset = number("offset");
        const bool mix = number("mix");
        for (size_t i = 0; i < n; i++)
            for (size_t c = 0; c < s.channels; c++) {
                const auto& x = heard[i];
                const sample y = mix ? mixing[c][0] * x[0] + mixing[c][1] * x[1] : x[c];
                static_cast<sample*>(buffers[c])[i] =
                    y * sample(std::polar(1., 2 * M_PI * offset * (s.count + i))) +
                    noise * sample(d_normal(d_random), d_normal(d_random));
            }
        flags = SOAPY_SDR_HAS_TIME;
        time = (long long)(1e9 * s.count / d_rate);
        s.count += n;
        return int(n);
    }

private:
    double number(const std::string& key) const
    {
        return d_args.count(key) ? std::stod(d_args.at(key)) : 0;
    }
    std::ofstream log() const { return std::ofstream(d_args.at("air") + ".log", std::ios::app); }

    SoapySDR::Kwargs d_args;
    double d_rate = 1e6;
    double d_frequencies[2] = {};
    std::mt19937 d_random{1};
    std::normal_distribution<float> d_normal;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args)
{
    if (!args.count("air"))
        throw std::runtime_error("no device without air=PATH");
    return new loopback(args);
}

SoapySDR::Registry registration("tizx_loopback", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
