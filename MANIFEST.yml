title: gr-tizx
brief: Zero-crossing modulation and QoS precoding for receivers with 1-bit ADCs
description: |
  Time-instance zero-crossing (TI ZX) modulation carries bits on the instants at which a signal
  crosses zero, so that a receiver needs only signs. This module has the least-energy precoder of
  Melo, Landau and de Lamare in real time, zero forcing for several users, a coded packet link, and
  commands that measure it over a radio.
tags:
  - sdr
  - 1-bit ADC
  - zero-crossing modulation
  - precoding
  - MIMO
author:
  - The gr-tizx contributors
copyright_owner:
  - The gr-tizx contributors
license: GPL-3.0-or-later
gr_supported_version: v3.10
dependencies:
  - gnuradio (>= 3.10)
  - numpy
  - scipy
  - matplotlib
  - tqdm
  - pybind11
