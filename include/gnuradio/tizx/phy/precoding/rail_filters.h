// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tizx/phy/precoding/admm.h>
#include <gnuradio/tizx/phy/precoding/negacyclic_filter.h>

namespace gr::tizx
{

//! ADMM's filters for one user, on a ring, where K is its spectrum. `lags` is K's first row.
class ring_filters : public admm_filters
{
public:
    ring_filters(const std::vector<float>& lags, size_t ring, float penalty);
    void apply(response wanted, const sample* in, size_t, const float*, sample* out) const override;

private:
    ring_filter d_received, d_weights;
};

} // namespace gr::tizx
