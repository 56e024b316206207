// SPDX-License-Identifier: GPL-3.0-or-later
//
// What each radio can do, from its driver's source and its vendor's manual. The crystal errors
// are typical values, with signs chosen so that they add up.
#pragma once

#include <SoapySDR/Types.hpp>

#include <map>

struct profile {
    using names = std::vector<std::string>;

    std::string driver = "tizx_loopback", model = "loopback";
    SoapySDR::Range tx_gains = {0, 60, 1}, rx_gains = {0, 60, 1};
    bool full_duplex = true;
    bool pairs_streams = false; // it cannot stream two channels one way and one the other
    SoapySDR::RangeList rates = {{1e5, 1e8}};
    double master_clock = 0; // if set, the rate is this over a whole number, whatever was asked
    SoapySDR::Range frequencies = {5e7, 6e9};
    SoapySDR::Range tunable = {0, 1e12}; // beyond this it stays where it was, and says nothing
    bool baseband_tuner = true;
    bool sums_tuners = true; // or its overall frequency leaves the baseband tuner out
    names rx_antennas = {"TX/RX"}, tx_antennas = {"TX/RX"}; // none, if it cannot transmit
    SoapySDR::RangeList bandwidths = {};
    double bandwidth = 1e12; // until one is set
    names clocks = {};
    std::string lock_sensor = "";
    size_t channels = 2;
    int bits = 0;       // 0 for floats, and no LO leakage
    size_t queue = 0;   // samples to transmit; with 0 each write waits until it has been sent
    bool drains = true; // or it discards that queue when the stream is deactivated
    double ppm = 0;
};

inline SoapySDR::RangeList listed(const std::vector<double>& megahertz)
{
    SoapySDR::RangeList ranges;
    for (const double value : megahertz)
        ranges.emplace_back(1e6 * value, 1e6 * value);
    return ranges;
}

inline std::map<std::string, profile> profiles()
{
    std::map<std::string, profile> all{{"ideal", {}}};

    profile usrp;
    usrp.rx_antennas = {"RX2", "TX/RX"};
    usrp.clocks = {"internal", "external", "gpsdo"};
    usrp.lock_sensor = "ref_locked";
    usrp.queue = 25'000;
    profile &b200 = all["b200"] = usrp, &x310 = all["x310"] = usrp, &n320 = all["n320"] = usrp;
    b200.frequencies = {7e7, 6e9}, b200.bits = 12, b200.ppm = 2;
    b200.tx_gains = {0, 89.75, 0.25}, b200.rx_gains = {0, 76, 1}, b200.pairs_streams = true;
    x310.master_clock = 184.32e6, x310.bits = 14, x310.ppm = -2.5;
    n320.master_clock = 245.76e6, n320.bits = 14, n320.ppm = 1;

    profile cheap;
    cheap.baseband_tuner = cheap.drains = false;
    cheap.channels = 1;
    cheap.rx_antennas = {"RX"};
    cheap.tx_antennas = {};
    cheap.bits = 12;

    profile& hackrf = all["hackrf"] = cheap;
    hackrf.driver = "HackRF", hackrf.model = "HackRF One", hackrf.full_duplex = false;
    hackrf.tx_gains = {0, 61, 1}, hackrf.rx_gains = {0, 116, 1};
    hackrf.rates = listed({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20});
    hackrf.frequencies = {0, 7.25e9};
    hackrf.rx_antennas = hackrf.tx_antennas = {"TX/RX"};
    hackrf.bandwidths = listed({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28});
    hackrf.bits = 8, hackrf.queue = 1'966'080, hackrf.ppm = 20;

    profile& rtlsdr = all["rtlsdr"] = cheap;
    rtlsdr.rates = {{225'001, 300'000}, {900'001, 3'200'000}};
    rtlsdr.frequencies = {24e6, 1764e6};
    rtlsdr.bits = 8, rtlsdr.ppm = -30;

    profile& pluto = all["plutosdr"] = cheap;
    pluto.driver = "PlutoSDR", pluto.model = "ADALM-PLUTO";
    pluto.tx_gains = {0, 89, 1}, pluto.rx_gains = {0, 73, 1};
    pluto.rates = {{25e6 / 384, 61.44e6}};
    pluto.frequencies = {7e7, 6e9};
    pluto.tunable = {325e6, 3.8e9};
    pluto.rx_antennas = {"A_BALANCED"}, pluto.tx_antennas = {"A"};
    pluto.queue = 16'384, pluto.ppm = -25;

    profile& lime = all["lime"] = cheap;
    lime.driver = "FT601", lime.model = "LimeSDR-Mini";
    lime.rates = {{1e5, 65e6}};
    lime.frequencies = {0, 3.8e9};
    lime.baseband_tuner = true, lime.sums_tuners = false;
    lime.rx_antennas = {"NONE", "LNAH", "LNAL", "LNAW"},
    lime.tx_antennas = {"NONE", "BAND1", "BAND2"};
    lime.bandwidths = {{1.4e6, 130e6}};
    lime.queue = 4'194'304, lime.ppm = -4;

    profile& bladerf = all["bladerf"] = cheap;
    bladerf.rates = {{520'834, 61.44e6}};
    bladerf.frequencies = {7e7, 6e9};
    bladerf.tx_antennas = {"TX"};
    bladerf.bandwidths = {{2e5, 56e6}};
    bladerf.bandwidth = 2e5; // as a program that asked for 0 has left it
    bladerf.clocks = {"internal", "ref_in"};
    bladerf.queue = 131'072, bladerf.ppm = 1;

    profile& airspy = all["airspy"] = cheap;
    airspy.rates = listed({2.5, 10});
    airspy.frequencies = {24e6, 1.8e9};
    airspy.ppm = 0.5;
    return all;
}
