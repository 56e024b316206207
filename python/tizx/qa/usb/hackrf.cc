// SPDX-License-Identifier: GPL-3.0-or-later
//
// A HackRF One that transmits, with a crystal 20 ppm fast.

#include "bench.h"

#include <libhackrf/hackrf.h>

#include <atomic>
#include <cstring>

struct hackrf_device {
    std::atomic<bool> open = false, streaming = false;
    std::atomic<double> vga = 0, amplifier = 0;
    carrier set;
    std::thread usb;
};

namespace
{

constexpr int transfer_bytes = 262144;
hackrf_device radio;

void transmit(hackrf_sample_block_cb_fn fill, void* context)
{
    using namespace std::chrono;
    const carrier own{radio.set.rate * (1 + 20e-6), radio.set.frequency * (1 + 20e-6)};
    transmitter air(air_path());
    std::vector<int8_t> bytes(transfer_bytes);
    std::vector<instant> samples(transfer_bytes / 2);
    air.send(samples, own);
    const auto start = steady_clock::now();
    for (size_t sent = 0; radio.streaming; sent += samples.size()) {
        std::this_thread::sleep_until(start + duration<double>(sent / own.rate));
        hackrf_transfer transfer{
            &radio, reinterpret_cast<uint8_t*>(bytes.data()), transfer_bytes, transfer_bytes, {},
            context};
        fill(&transfer);
        // The module fills a transfer with zeros when its queue is empty.
        if (!real_time() && std::count(bytes.begin(), bytes.end(), 0) == transfer_bytes)
            continue;
        const float gain = amplitude(radio.vga + radio.amplifier) / 128;
        for (size_t i = 0; i < samples.size(); i++)
            samples[i][0] = {gain * bytes[2 * i], gain * bytes[2 * i + 1]};
        air.send(samples, own);
    }
}

} // namespace

int hackrf_init()
{
    return 0;
}
int hackrf_exit()
{
    return 0;
}

hackrf_device_list_t* hackrf_device_list()
{
    static hackrf_device_list_t list{};
    list.devicecount = 1;
    return &list;
}
void hackrf_device_list_free(hackrf_device_list_t*) {}
int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** device)
{
    return hackrf_open_by_serial(nullptr, device);
}
int hackrf_open_by_serial(const char*, hackrf_device** device)
{
    if (radio.open.exchange(true))
        return HACKRF_ERROR_LIBUSB;
    *device = &radio;
    return 0;
}
int hackrf_close(hackrf_device*)
{
    radio.open = false;
    return hackrf_stop_tx(&radio);
}

int hackrf_board_id_read(hackrf_device*, uint8_t* id)
{
    return *id = 2, 0;
}
int hackrf_version_string_read(hackrf_device*, char* version, uint8_t size)
{
    return std::strncpy(version, "2022.09.1", size), 0;
}
int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers)
{
    return *numbers = {{0xa000cb3c, 0x00554f5e}, {0, 0, 0x457863c8, 0x2b5f7a1f}}, 0;
}
int hackrf_si5351c_read(hackrf_device*, uint16_t, uint16_t* value)
{
    return *value = 0x51, 0;
}

int hackrf_set_freq(hackrf_device*, const uint64_t hertz)
{
    return noted("hackrf frequency", radio.set.frequency = hertz);
}
int hackrf_set_sample_rate(hackrf_device*, const double rate)
{
    return noted("hackrf rate", radio.set.rate = rate);
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device*, const uint32_t hertz)
{
    return noted("hackrf bandwidth", hertz);
}
int hackrf_set_txvga_gain(hackrf_device*, uint32_t db)
{
    return db > 47 ? HACKRF_ERROR_INVALID_PARAM : noted("hackrf gain", radio.vga = db);
}
int hackrf_set_amp_enable(hackrf_device*, const uint8_t on)
{
    return noted("hackrf amplifier", radio.amplifier = on ? 14 : 0);
}
int hackrf_set_antenna_enable(hackrf_device*, const uint8_t on)
{
    return noted("hackrf bias", on);
}
int hackrf_set_lna_gain(hackrf_device*, uint32_t)
{
    return 0;
}
int hackrf_set_vga_gain(hackrf_device*, uint32_t)
{
    return 0;
}

int hackrf_start_rx(hackrf_device*, hackrf_sample_block_cb_fn, void*)
{
    return HACKRF_ERROR_OTHER;
}
int hackrf_stop_rx(hackrf_device*)
{
    return 0;
}
int hackrf_start_tx(hackrf_device*, hackrf_sample_block_cb_fn fill, void* context)
{
    radio.streaming = true;
    radio.usb = std::thread(transmit, fill, context);
    return 0;
}
int hackrf_stop_tx(hackrf_device*)
{
    if (radio.streaming.exchange(false))
        radio.usb.join();
    return 0;
}
int hackrf_is_streaming(hackrf_device*)
{
    return radio.streaming ? int(HACKRF_TRUE) : HACKRF_ERROR_STREAMING_STOPPED;
}
