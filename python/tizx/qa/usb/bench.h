// SPDX-License-Identifier: GPL-3.0-or-later
//
// Stand-ins for the USB libraries under the vendors' own SoapySDR modules. LD_PRELOAD puts them
// ahead of the real libraries, which still serve whatever needs no device.
//
// clang-format off
//   TIZX_AIR=PATH     see ../loopback/air.h; PATH.log gets each setting that reaches a device
//   TIZX_REAL_TIME=1  keeps to the clock as hardware does; without it, load loses no sample
// clang-format on
#pragma once

#include "../loopback/air.h"

#include <cstdlib>

inline std::string air_path()
{
    return std::getenv("TIZX_AIR");
}
inline bool real_time()
{
    return std::getenv("TIZX_REAL_TIME");
}
inline float amplitude(double db)
{
    return float(std::pow(10, db / 20));
}

//! Gives 0, which is every library's code for success.
inline int noted(const std::string& setting, double value)
{
    std::ofstream(air_path() + ".log", std::ios::app)
        << setting << " " << std::setprecision(12) << value << "\n";
    return 0;
}
