// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

PYBIND11_MODULE(_kernels, m)
{
    m.doc() = "The C++ hot loops of gr-tizx. Private: use phy and link.";
    bind_precoding(m);
    bind_space_time(m);
    bind_receiving(m);
    bind_synchronising(m);
    bind_signs(m);
    bind_coding(m);
    bind_scanning(m);
    bind_words(m);
}
