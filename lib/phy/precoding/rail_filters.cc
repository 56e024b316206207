// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/phy/precoding/rail_filters.h>

#include <algorithm>

namespace gr::tizx
{
namespace
{

double damping(const std::vector<float>& lags, double rho, double frequency)
{
    return 1 / (1 + rho * std::max(even_response(lags, frequency), 0.));
}

} // namespace

ring_filters::ring_filters(const std::vector<float>& lags, size_t ring, float penalty)
    : admm_filters(ring, 1, penalty),
      d_received(ring, [&](double f) { return 1 - damping(lags, rho, f); }),
      d_weights(ring, [&](double f) { return rho * damping(lags, rho, f); })
{
}

void ring_filters::apply(response wanted, const sample* in, size_t, const float*, sample* out) const
{
    (wanted == to_received ? d_received : d_weights).apply(in, out);
}

} // namespace gr::tizx
