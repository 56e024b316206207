// SPDX-License-Identifier: GPL-3.0-or-later
//
// A bladeRF 2.0 micro that opens and tunes. A channel's lowest bit says that it transmits.

#include "bench.h"

#include <libbladeRF.h>

#include <cstring>

struct bladerf {
    struct {
        bladerf_frequency frequency = 2'400'000'000;
        bladerf_rational_rate rate{30'720'000, 0, 1};
        bladerf_bandwidth bandwidth = 18'000'000;
        int gain = 0;
    } sides[2];
};

namespace
{

constexpr char serial[] = "b3a1c0de5eed4f00a5a5c3c3e1e17788";
constexpr bladerf_range rates{520'834, 61'440'000, 2, 1}, bandwidths{200'000, 56'000'000, 1, 1};
constexpr bladerf_range frequencies[] = {{70'000'000, 6'000'000'000, 2, 1},
                                         {47'000'000, 6'000'000'000, 2, 1}};
constexpr bladerf_range gains[] = {{-15, 60, 1, 1}, {-23'750, 66'000, 250, 0.001f}};

int noted(bladerf_channel channel, const std::string& setting, double value)
{
    return ::noted((channel & 1 ? "bladerf tx " : "bladerf rx ") + setting, value);
}

} // namespace

int bladerf_get_device_list(bladerf_devinfo** list)
{
    *list = static_cast<bladerf_devinfo*>(std::calloc(1, sizeof **list));
    (*list)->backend = BLADERF_BACKEND_LIBUSB;
    std::strcpy((*list)->serial, serial);
    return 1;
}
int bladerf_open_with_devinfo(bladerf** device, bladerf_devinfo*)
{
    return *device = new bladerf, 0;
}
void bladerf_close(bladerf* device)
{
    delete device;
}
const char* bladerf_get_board_name(bladerf*)
{
    return "bladerf2";
}
int bladerf_get_serial_struct(bladerf*, bladerf_serial* out)
{
    return std::strcpy(out->serial, serial), 0;
}
size_t bladerf_get_channel_count(bladerf*, bladerf_direction)
{
    return 2;
}
int bladerf_get_timestamp(bladerf*, bladerf_direction, bladerf_timestamp* ticks)
{
    return *ticks = 0;
}
int bladerf_config_gpio_read(bladerf*, uint32_t* value)
{
    return *value = 0;
}
int bladerf_config_gpio_write(bladerf*, uint32_t)
{
    return 0;
}
int bladerf_get_loopback_modes(bladerf*, const bladerf_loopback_modes**)
{
    return 0;
}
int bladerf_set_correction(bladerf*, bladerf_channel, bladerf_correction, int16_t)
{
    return 0;
}

int bladerf_get_sample_rate_range(bladerf*, bladerf_channel, const bladerf_range** range)
{
    return *range = &rates, 0;
}
int bladerf_set_rational_sample_rate(bladerf* device, bladerf_channel channel,
                                     bladerf_rational_rate* rate, bladerf_rational_rate* actual)
{
    device->sides[0].rate = device->sides[1].rate = *rate; // one clock serves both
    if (actual)
        *actual = *rate;
    return noted(channel, "rate", rate->integer);
}
int bladerf_get_rational_sample_rate(bladerf* device, bladerf_channel channel,
                                     bladerf_rational_rate* rate)
{
    return *rate = device->sides[channel & 1].rate, 0;
}

int bladerf_get_bandwidth_range(bladerf*, bladerf_channel, const bladerf_range** range)
{
    return *range = &bandwidths, 0;
}
int bladerf_set_bandwidth(bladerf* device, bladerf_channel channel, bladerf_bandwidth hertz,
                          bladerf_bandwidth*)
{
    hertz = std::clamp<int64_t>(hertz, bandwidths.min, bandwidths.max);
    return noted(channel, "bandwidth", device->sides[channel & 1].bandwidth = hertz);
}
int bladerf_get_bandwidth(bladerf* device, bladerf_channel channel, bladerf_bandwidth* hertz)
{
    return *hertz = device->sides[channel & 1].bandwidth, 0;
}
int bladerf_set_lpf_mode(bladerf*, bladerf_channel, bladerf_lpf_mode)
{
    return BLADERF_ERR_UNSUPPORTED;
}

int bladerf_get_frequency_range(bladerf*, bladerf_channel channel, const bladerf_range** range)
{
    return *range = &frequencies[channel & 1], 0;
}
int bladerf_set_frequency(bladerf* device, bladerf_channel channel, bladerf_frequency hertz)
{
    return noted(channel, "frequency", device->sides[channel & 1].frequency = hertz);
}
int bladerf_get_frequency(bladerf* device, bladerf_channel channel, bladerf_frequency* hertz)
{
    return *hertz = device->sides[channel & 1].frequency, 0;
}

int bladerf_get_gain_range(bladerf*, bladerf_channel channel, const bladerf_range** range)
{
    return *range = &gains[channel & 1], 0;
}
int bladerf_set_gain(bladerf* device, bladerf_channel channel, bladerf_gain db)
{
    return noted(channel, "gain", device->sides[channel & 1].gain = db);
}
int bladerf_get_gain(bladerf* device, bladerf_channel channel, bladerf_gain* db)
{
    return *db = device->sides[channel & 1].gain, 0;
}
int bladerf_set_gain_mode(bladerf*, bladerf_channel channel, bladerf_gain_mode mode)
{
    return noted(channel, "manual", mode == BLADERF_GAIN_MANUAL);
}
int bladerf_get_gain_mode(bladerf*, bladerf_channel, bladerf_gain_mode* mode)
{
    return *mode = BLADERF_GAIN_MANUAL, 0;
}
int bladerf_get_gain_stages(bladerf*, bladerf_channel channel, const char** names, size_t)
{
    if (names)
        names[0] = channel & 1 ? "dsa" : "full";
    return 1;
}
