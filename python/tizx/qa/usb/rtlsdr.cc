// SPDX-License-Identifier: GPL-3.0-or-later
//
// An RTL-SDR with an R820T tuner and a crystal 30 ppm slow. TIZX_LOSS is the dB ahead of it.

#include "bench.h"

#include <rtl-sdr.h>

#include <atomic>
#include <cstring>
#include <random>

struct rtlsdr_dev {
    std::atomic<bool> open = false, cancelled = false;
    std::atomic<int> gain = 0; // in tenths of a dB
    carrier set{2.048e6, 0};
};

namespace
{

constexpr int gains[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                         280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};
constexpr float noise = 0.004f, dc = 0.01f;
rtlsdr_dev radio;

} // namespace

uint32_t rtlsdr_get_device_count()
{
    return 1;
}
const char* rtlsdr_get_device_name(uint32_t)
{
    return "Generic RTL2832U OEM";
}
int rtlsdr_get_device_usb_strings(uint32_t, char* maker, char* product, char* serial)
{
    std::strcpy(maker, "Realtek"), std::strcpy(product, "RTL2838UHIDIR");
    return std::strcpy(serial, "00000001"), 0;
}
int rtlsdr_get_index_by_serial(const char*)
{
    return 0;
}
int rtlsdr_open(rtlsdr_dev_t** device, uint32_t)
{
    return radio.open.exchange(true) ? -6 : (*device = &radio, 0);
}
int rtlsdr_close(rtlsdr_dev_t*)
{
    return radio.open = false;
}
rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t*)
{
    return RTLSDR_TUNER_R820T;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t*, uint32_t hertz)
{
    return noted("rtlsdr frequency", radio.set.frequency = hertz);
}
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t*)
{
    return uint32_t(radio.set.frequency);
}
int rtlsdr_set_sample_rate(rtlsdr_dev_t*, uint32_t rate)
{
    if (rate <= 225'000 || rate > 3'200'000 || (rate > 300'000 && rate <= 900'000))
        return -EINVAL;
    return noted("rtlsdr rate", radio.set.rate = rate);
}
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t*)
{
    return uint32_t(radio.set.rate);
}
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t*, uint32_t hertz)
{
    return noted("rtlsdr bandwidth", hertz);
}
int rtlsdr_set_freq_correction(rtlsdr_dev_t*, int ppm)
{
    return noted("rtlsdr correction", ppm);
}
int rtlsdr_get_freq_correction(rtlsdr_dev_t*)
{
    return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t*, int* list)
{
    if (list)
        std::memcpy(list, gains, sizeof gains);
    return int(std::size(gains));
}
int rtlsdr_set_tuner_gain(rtlsdr_dev_t*, int tenths)
{
    radio.gain = *std::lower_bound(std::begin(gains), std::end(gains) - 1, tenths);
    return noted("rtlsdr gain", radio.gain / 10.);
}
int rtlsdr_get_tuner_gain(rtlsdr_dev_t*)
{
    return radio.gain;
}
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t*, int manual)
{
    return noted("rtlsdr manual", manual);
}
int rtlsdr_set_agc_mode(rtlsdr_dev_t*, int on)
{
    return noted("rtlsdr agc", on);
}

int rtlsdr_reset_buffer(rtlsdr_dev_t*)
{
    return radio.cancelled = false;
}
int rtlsdr_cancel_async(rtlsdr_dev_t*)
{
    return radio.cancelled = true, 0;
}
int rtlsdr_read_async(rtlsdr_dev_t*, rtlsdr_read_async_cb_t take, void* context, uint32_t,
                      uint32_t length)
{
    using namespace std::chrono;
    const carrier own{radio.set.rate * (1 - 30e-6), radio.set.frequency * (1 - 30e-6)};
    const char* loss = std::getenv("TIZX_LOSS");
    const float path = amplitude(loss ? -std::stod(loss) : 0);
    receiver air(air_path(), own, own.rate);
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, noise);
    std::vector<unsigned char> bytes;
    // The module drops what comes before its first read, and all 15 buffers once they are full.
    const duration<double> period(real_time() ? length / 2 / own.rate : 0.4);
    const auto start = steady_clock::now();
    for (int number = 1; !radio.cancelled; number++) {
        std::this_thread::sleep_until(start + number * period);
        for (bytes.clear(); bytes.size() < length && !radio.cancelled;) {
            const size_t wanted = (length - bytes.size()) / 2;
            const bool early = number <= 3 && !real_time();
            const float gain = amplitude(radio.gain / 10. - 25);
            for (const instant& x : early ? std::vector<instant>(wanted) : air.next(wanted))
                for (const float rail : {x[0].real(), x[0].imag()}) {
                    const float level = gain * (path * rail + normal(random)) + dc;
                    bytes.push_back(uint8_t(std::clamp(128 * level + 128, 0.f, 255.f)));
                }
        }
        if (!radio.cancelled)
            take(bytes.data(), length, context);
    }
    return 0;
}
