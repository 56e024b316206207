// SPDX-License-Identifier: GPL-3.0-or-later
//
// An Airspy R2 that opens and tunes.

#include "bench.h"

#include <libairspy/airspy.h>

struct airspy_device {
};

int airspy_list_devices(uint64_t* serials, int)
{
    return serials ? *serials = 0x26a464dc, 1 : 1;
}
int airspy_open(airspy_device** device)
{
    return *device = new airspy_device, 0;
}
int airspy_open_sn(airspy_device** device, uint64_t)
{
    return airspy_open(device);
}
int airspy_close(airspy_device* device)
{
    return delete device, 0;
}

int airspy_get_samplerates(airspy_device*, uint32_t* rates, const uint32_t count)
{
    if (count)
        rates[0] = 10'000'000, rates[1] = 2'500'000;
    else
        rates[0] = 2;
    return 0;
}
int airspy_set_samplerate(airspy_device*, uint32_t rate)
{
    return noted("airspy rate", rate);
}
int airspy_set_freq(airspy_device*, const uint32_t hertz)
{
    return noted("airspy frequency", hertz);
}
int airspy_set_lna_gain(airspy_device*, uint8_t step)
{
    return noted("airspy lna", step);
}
int airspy_set_mixer_gain(airspy_device*, uint8_t step)
{
    return noted("airspy mixer", step);
}
int airspy_set_vga_gain(airspy_device*, uint8_t step)
{
    return noted("airspy vga", step);
}
int airspy_set_lna_agc(airspy_device*, uint8_t on)
{
    return noted("airspy agc", on);
}
int airspy_set_mixer_agc(airspy_device*, uint8_t on)
{
    return noted("airspy agc", on);
}
int airspy_set_rf_bias(airspy_device*, uint8_t on)
{
    return noted("airspy bias", on);
}
int airspy_set_packing(airspy_device*, uint8_t)
{
    return 0;
}
int airspy_set_sample_type(airspy_device*, airspy_sample_type)
{
    return 0;
}

int airspy_start_rx(airspy_device*, airspy_sample_block_cb_fn, void*)
{
    return AIRSPY_ERROR_OTHER;
}
int airspy_stop_rx(airspy_device*)
{
    return 0;
}
int airspy_is_streaming(airspy_device*)
{
    return 0;
}
