// SPDX-License-Identifier: GPL-3.0-or-later
//
// A SoapySDR device for the tests, whose air is a file: what one instance sends, any reads.
// gr-soapy opens it as driver=tizx_loopback, and gr-uhd as type=soapy,driver=tizx_loopback.
//
// clang-format off
//   air=PATH      see air.h; PATH.log gets the transmitter's settings, and its samples' fate
//   profile=NAME  the radio to behave like, of those in profiles.h
//   serial=NAME   tells two of one profile apart; as over USB, each can be opened only once
//   ppm=X         its crystal's error, in place of the profile's
//   reference=1   an external clock is connected
//   delay=N       samples of silence before each burst
//   loss=DB       ahead of the receiver; with none, the lowest transmit gain and the middle
//                 receive gain pass a signal as it is
//   noise=X       its deviation on each rail, at that receive gain
//   offset=X      of the carrier, in cycles per sample
//   echo=X        the amplitude of a second path, two samples late
//   mix=1         a fixed 2 x 2 channel matrix in place of the identity
//   overflow=N    loses 1,000 samples once the receiver has read N
//   underflow=N   is held up for a second once the transmitter has taken N
//   stall=N       only times out after N samples, as when it is unplugged
//   error=N       only fails after N samples
//   broken=1      cannot set a stream up
// clang-format on

#include "air.h"
#include "profiles.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <optional>
#include <random>
#include <thread>
#include <utility>

namespace
{

using namespace std::chrono;
using names = profile::names;

constexpr sample mixing[2][2] = {{{0.8f, 0.1f}, {-0.2f, 0.4f}}, {{0.1f, -0.5f}, {0.3f, 0.7f}}};
constexpr double tx_leakage = 0.03, rx_leakage = 0.06; // of the LO: 15 and 10 dB below a burst

struct stream {
    size_t channels = 1;
    std::atomic<bool> active = false;
    long long count = 0; // samples: in the open burst, or read so far
    long long total = 0; // taken so far
    size_t room = 0;     // in the queue
    bool upset = false;  // by the overflow or underflow that was asked for
    std::optional<receiver> input;
    std::array<instant, 2> earlier{};
    std::deque<instant> queue;
    steady_clock::time_point played; // when the head of the queue is due
};

struct side {
    double rate = 1e6, rf = 1e9, baseband = 0, bandwidth = 0;
    std::atomic<double> gain = 0;
    std::atomic<size_t> streams = 0;
    std::string antenna;
};

class loopback : public SoapySDR::Device
{
public:
    explicit loopback(const SoapySDR::Kwargs& args)
        : d_args(args), d_is(profiles().at(args.count("profile") ? args.at("profile") : "ideal"))
    {
        const std::string name = text("air") + "." + text("profile") + text("serial") + ".lock";
        d_lock = open(name.c_str(), O_WRONLY | O_CREAT, 0644);
        if (flock(d_lock, LOCK_EX | LOCK_NB)) {
            close(d_lock);
            throw std::runtime_error("usb_claim_interface: the device is busy");
        }
        d_sides[SOAPY_SDR_RX].gain = middle_gain();
        d_is.ppm = args.count("ppm") ? number("ppm") : d_is.ppm;
        for (const int d : {SOAPY_SDR_TX, SOAPY_SDR_RX}) {
            d_sides[d].bandwidth = d_is.bandwidth;
            for (const auto& name : listAntennas(d, 0))
                if (name != "NONE" && d_sides[d].antenna.empty())
                    d_sides[d].antenna = name;
        }
    }

    ~loopback() override { close(d_lock); }

    std::string getDriverKey() const override { return d_is.driver; }
    std::string getHardwareKey() const override { return d_is.model; }
    bool getFullDuplex(int, size_t) const override { return d_is.full_duplex; }
    size_t getNumChannels(int d) const override
    {
        return listAntennas(d, 0).empty() ? 0 : d_is.channels;
    }
    names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfo length;
        length.key = "bufferLength";
        return SoapySDR::ArgInfoList(d_is.model == "LimeSDR-Mini", length);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override
    {
        return d_is.queue > 1e5 ? 65536 : 4096;
    }

    names listAntennas(int d, size_t) const override
    {
        return d == SOAPY_SDR_TX ? d_is.tx_antennas : d_is.rx_antennas;
    }
    void setAntenna(int d, size_t, const std::string& name) override { d_sides[d].antenna = name; }
    std::string getAntenna(int d, size_t) const override { return d_sides[d].antenna; }

    names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int d, size_t, const std::string&) const override
    {
        return d == SOAPY_SDR_TX ? d_is.tx_gains : d_is.rx_gains;
    }
    void setGain(int d, size_t, const std::string&, double gain) override
    {
        d_sides[d].gain = gain;
        if (d == SOAPY_SDR_RX)
            return;
        log() << "gain " << gain << "\n";
        if (!d_output) // now, or a receiver that starts first would hear an earlier run
            d_output.emplace(text("air"));
    }
    double getGain(int d, size_t, const std::string&) const override { return d_sides[d].gain; }

    names listFrequencies(int, size_t) const override
    {
        return d_is.baseband_tuner ? names{"RF", "BB"} : names{"RF"};
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        const double reach = d_is.baseband_tuner ? 1e7 : 0;
        return {name == "RF" ? d_is.frequencies : SoapySDR::Range(-reach, reach)};
    }
    void setFrequency(int d, size_t, const std::string& name, double hertz,
                      const SoapySDR::Kwargs&) override
    {
        if (name != "RF")
            d_sides[d].baseband = d_is.baseband_tuner ? hertz : 0;
        else if (hertz >= d_is.tunable.minimum() && hertz <= d_is.tunable.maximum())
            d_sides[d].rf =
                std::clamp(hertz, d_is.frequencies.minimum(), d_is.frequencies.maximum());
    }
    double getFrequency(int d, size_t, const std::string& name) const override
    {
        return name == "RF" ? d_sides[d].rf : d_sides[d].baseband;
    }

    double getFrequency(int d, size_t channel) const override
    {
        return d_is.sums_tuners ? Device::getFrequency(d, channel) : d_sides[d].rf;
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return d_is.rates; }
    void setSampleRate(int d, size_t, double rate) override
    {
        const double clock = d_is.master_clock;
        d_sides[d].rate = clock ? clock / std::round(clock / rate) : rate;
    }
    double getSampleRate(int d, size_t) const override { return d_sides[d].rate; }

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return d_is.bandwidths; }
    void setBandwidth(int d, size_t, double hertz) override
    {
        if (!d_is.bandwidths.empty())
            d_sides[d].bandwidth = std::max(hertz, d_is.bandwidths[0].minimum());
    }

    double getBandwidth(int d, size_t) const override
    {
        return std::min(d_sides[d].bandwidth, 56e6);
    }

    names listClockSources() const override { return d_is.clocks; }
    void setClockSource(const std::string& name) override { d_clock = name; }
    std::string getClockSource() const override { return d_clock; }
    names listSensors() const override
    {
        return d_is.lock_sensor.empty() ? names{} : names{d_is.lock_sensor};
    }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        info.value = "false";
        return info;
    }
    std::string readSensor(const std::string&) const override
    {
        return d_clock == "internal" || number("reference") ? "true" : "false";
    }

    SoapySDR::Stream* setupStream(int d, const std::string&, const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& args) override
    {
        if (number("broken"))
            throw std::runtime_error("the FPGA is not loaded");
        const size_t count = d_sides[d].streams = std::max<size_t>(channels.size(), 1);
        if (d_is.pairs_streams && count * d_sides[!d].streams == 2)
            throw std::runtime_error("2 RX 1 TX and 1 RX 2 TX configurations not possible");
        if (d == SOAPY_SDR_TX && !d_output)
            d_output.emplace(text("air"));
        auto* s = new stream;
        s->channels = count;
        s->room = args.count("bufferLength") ? std::stoul(args.at("bufferLength")) : d_is.queue;
        return reinterpret_cast<SoapySDR::Stream*>(s);
    }
    int activateStream(SoapySDR::Stream* handle, int, long long, size_t) override
    {
        reinterpret_cast<stream*>(handle)->active = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* handle, int, long long) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        s.active = false;
        play(s, d_is.drains);
        s.queue.clear();
        if (s.total)
            d_output->pause();
        return 0;
    }
    void closeStream(SoapySDR::Stream* s) override
    {
        deactivateStream(s, 0, 0);
        delete reinterpret_cast<stream*>(s);
    }

    int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t n, int& flags,
                    long long, long) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        const side& tx = d_sides[SOAPY_SDR_TX];
        if (const int fault = fault_after(s.total))
            return fault;
        if (number("underflow") && s.total >= number("underflow") && !std::exchange(s.upset, true))
            std::this_thread::sleep_for(1s);
        play(s, false);
        if (s.queue.empty()) {
            if (s.room && s.count && n)
                d_underflows++;
            s.played = steady_clock::now();
        }
        if (n && !s.count)
            s.queue.resize(s.queue.size() + size_t(number("delay")));
        for (size_t i = 0; i < n; i++) {
            instant x{};
            for (size_t c = 0; c < s.channels && tx.antenna != "NONE"; c++)
                x[c] = converted(static_cast<const sample*>(buffers[c])[i]) +
                       leakage(SOAPY_SDR_TX, tx_leakage, s.count + i);
            s.queue.push_back(x);
        }
        s.count += n, s.total += n;
        const bool ends = flags & SOAPY_SDR_END_BURST && s.count;
        if (ends)
            log() << "burst " << std::exchange(s.count, 0) << "\n";
        if (s.queue.size() > s.room)
            std::this_thread::sleep_for(duration<double>((s.queue.size() - s.room) / tx.rate));
        play(s, ends || !s.room);
        if (ends)
            d_output->pause();
        return int(n);
    }

    int readStreamStatus(SoapySDR::Stream*, size_t&, int&, long long&, long) override
    {
        std::this_thread::sleep_for(20ms);
        return d_underflows.exchange(0) ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
    }

    int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t n, int& flags,
                   long long& time, long timeout) override
    {
        auto& s = *reinterpret_cast<stream*>(handle);
        const side& rx = d_sides[SOAPY_SDR_RX];
        if (!s.active) // gr-uhd reads until it times out, when it stops
            return SOAPY_SDR_TIMEOUT;
        if (const int fault = fault_after(s.count))
            return fault;
        if (!s.input)
            s.input.emplace(text("air"), true_carrier(SOAPY_SDR_RX), rx.bandwidth);
        if (const long long due = s.upset ? 0 : number("overflow")) {
            if ((s.upset = s.count >= due)) {
                s.count += 1000, s.input->skip(1000);
                return SOAPY_SDR_OVERFLOW;
            }
            n = std::min(n, size_t(due - s.count));
        }
        std::vector<instant> heard = s.input->next(n);
        for (const auto end = steady_clock::now() + microseconds(timeout); heard.empty();) {
            if (steady_clock::now() > end)
                return SOAPY_SDR_TIMEOUT;
            heard = s.input->next(n);
        }
        const float noise = float(number("noise")), echo = float(number("echo"));
        const float path = (rx.antenna != "NONE") * amplitude(-number("loss"));
        const float gain = amplitude(rx.gain - middle_gain());
        const double offset = number("offset");
        const bool mix = number("mix");
        for (size_t i = 0; i < heard.size(); i++) {
            const instant late = std::exchange(s.earlier[(s.count + i) % 2], heard[i]);
            const instant x = {heard[i][0] + echo * late[0], heard[i][1] + echo * late[1]};
            for (size_t c = 0; c < s.channels; c++) {
                sample y = path * (mix ? mixing[c][0] * x[0] + mixing[c][1] * x[1] : x[c]);
                if (offset)
                    y *= sample(std::polar(1., 2 * M_PI * offset * (s.count + i)));
                y += noise * sample(d_normal(d_random), d_normal(d_random));
                static_cast<sample*>(buffers[c])[i] =
                    converted(gain * y + leakage(SOAPY_SDR_RX, rx_leakage, s.count + i));
            }
        }
        flags = SOAPY_SDR_HAS_TIME;
        time = (long long)(1e9 * s.count / rx.rate);
        s.count += heard.size();
        return int(heard.size());
    }

private:
    static float amplitude(double db) { return float(std::pow(10, db / 20)); }
    double middle_gain() const { return (d_is.rx_gains.minimum() + d_is.rx_gains.maximum()) / 2; }
    int fault_after(long long samples) const
    {
        if (d_args.count("error") && samples >= number("error"))
            return SOAPY_SDR_STREAM_ERROR;
        if (!d_args.count("stall") || samples < number("stall"))
            return 0;
        std::this_thread::sleep_for(100ms);
        return SOAPY_SDR_TIMEOUT;
    }

    //! From the LO to the middle of the band. UHD counts it the other way when it receives.
    double tuned(int d) const
    {
        return d_sides[d].baseband * (d == SOAPY_SDR_RX && d_args.count("type") ? -1 : 1);
    }
    carrier true_carrier(int d) const
    {
        const double crystal = 1 + (d_clock == "internal" ? 1e-6 * d_is.ppm : 0);
        return {crystal * d_sides[d].rate, crystal * (d_sides[d].rf + tuned(d))};
    }
    sample leakage(int d, double level, long long n) const
    {
        const double turns = -tuned(d) / d_sides[d].rate;
        if (!d_is.bits || std::fabs(turns) > 0.45)
            return 0;
        return turns ? sample(std::polar(level, 2 * M_PI * turns * n)) : sample(level);
    }
    sample converted(sample x) const
    {
        const float top = float(1 << d_is.bits) / 2;
        const auto code = [&](float v) {
            return std::clamp(std::rint(v * top), -top, top - 1) / top;
        };
        if (d_is.bits)
            return {code(x.real()), code(x.imag())};
        return {std::clamp(x.real(), -1.f, 1.f), std::clamp(x.imag(), -1.f, 1.f)};
    }

    //! Puts on the air what is due by now, or else `everything`.
    void play(stream& s, bool everything)
    {
        const double rate = d_sides[SOAPY_SDR_TX].rate;
        const double due = rate * duration<double>(steady_clock::now() - s.played).count();
        const size_t n =
            everything || due > s.queue.size() ? s.queue.size() : size_t(std::max(due, 0.));
        std::vector<instant> sent(s.queue.begin(), s.queue.begin() + n);
        s.queue.erase(s.queue.begin(), s.queue.begin() + n);
        s.played += duration_cast<steady_clock::duration>(duration<double>(n / rate));
        const float gain = amplitude(d_sides[SOAPY_SDR_TX].gain);
        for (instant& x : sent)
            x = {gain * x[0], gain * x[1]};
        if (n)
            d_output->send(sent, true_carrier(SOAPY_SDR_TX));
    }

    std::string text(const std::string& key) const
    {
        return d_args.count(key) ? d_args.at(key) : "";
    }
    double number(const std::string& key) const
    {
        return d_args.count(key) ? std::stod(d_args.at(key)) : 0;
    }
    std::ofstream log() const { return std::ofstream(d_args.at("air") + ".log", std::ios::app); }

    const SoapySDR::Kwargs d_args;
    profile d_is;
    side d_sides[2];
    std::string d_clock = "internal";
    int d_lock;
    std::optional<transmitter> d_output;
    std::atomic<int> d_underflows = 0;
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
