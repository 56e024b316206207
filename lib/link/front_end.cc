// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/link/front_end.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tizx
{

front_end::front_end(const sampler& filter, double sps)
    : d_filter(filter), d_sps(sps), d_commands{{0, 1, 0, 0, 0, false, false}}
{
    if (!(sps >= 1 && filter.half_length() < (loop_delay - 1) * sps))
        throw std::invalid_argument("the receive filter's delay must fit in the loop delay");
}

void front_end::push(const sample* input, size_t n)
{
    const size_t keep = size_t((dc_lag + 2 * loop_delay) * d_sps);
    if (d_mixed.size() > 8 * keep) {
        const size_t old = d_mixed.size() - keep;
        d_input.erase(d_input.begin(), d_input.begin() + old);
        d_mixed.erase(d_mixed.begin(), d_mixed.begin() + old);
        d_start += old;
    }
    d_input.insert(d_input.end(), input, input + n);
}

std::optional<samples> front_end::execute(const command& c)
{
    if (!(c.at >= d_last_returned + loop_delay && c.at < 1e13))
        throw std::invalid_argument("a command cannot act sooner than the loop delay");
    if (!(c.at >= d_last_commanded + 1. / 12))
        throw std::invalid_argument("nothing can be sampled twice");
    if (!(c.period >= 0.999 / 6 && c.period <= 2) || c.count == 0)
        throw std::invalid_argument("the clock takes 1/2 to 6 samples per symbol");

    const double until = c.at + c.count * c.period - loop_delay - 1;
    const int64_t needed = int64_t(until * d_sps) + int64_t(d_filter.half_length()) + 1;
    if (needed > d_start + int64_t(d_input.size()))
        return std::nullopt;

    d_commands.push_back(c);
    d_unread.push_back(c);
    d_last_commanded = c.at + (c.count - 1) * c.period;
    run_until(needed);

    static const std::vector<sample> plain{1};
    constexpr size_t spare = 16; // zeros, for the filter's vectors to run into
    samples signs;
    signs.reserve(2 * c.count);
    const size_t mixed = d_mixed.size();
    d_mixed.resize(mixed + spare);
    while (!d_unread.empty() && d_unread.front().at <= until) {
        command& run = d_unread.front();
        const size_t count = std::min(size_t((until - run.at) / run.period) + 1, run.count);
        signs.resize(signs.size() + count);
        d_filter.read(d_mixed.data(), d_mixed.size(), run.at * d_sps - d_start, run.period * d_sps,
                      plain, count, &signs[signs.size() - count]);
        d_last_returned = run.at + (count - 1) * run.period;
        run.at += count * run.period;
        if ((run.count -= count) == 0)
            d_unread.pop_front();
    }
    d_mixed.resize(mixed);
    for (size_t i = 0; i < 2 * signs.size(); i++)
        rails(signs.data())[i] = rails(signs.data())[i] < 0 ? -1.f : 1.f;
    return signs;
}

void front_end::run_until(int64_t end)
{
    const int64_t lag = int64_t(dc_lag * d_sps);
    for (int64_t now = d_start + d_mixed.size(); now < end;) {
        const auto next_start = [&] { return int64_t(std::ceil(d_commands[1].at * d_sps)); };
        while (d_commands.size() > 1 && next_start() <= now) {
            d_commands.pop_front();
            if (d_commands.front().restart)
                d_dc_samples = 0;
        }
        const command& c = d_commands.front();
        const int64_t stop = d_commands.size() > 1 ? std::min(end, next_start()) : end;

        // A plain mean after power-up, and then a leaky one.
        std::complex<double> sum = 0;
        const int64_t from = std::max(now, lag);
        for (int64_t i = from; i < stop && !c.hold; i++)
            sum += d_input[i - lag - d_start];
        if (const double count = double(stop - from); count > 0 && !c.hold) {
            d_dc_samples = std::min(d_dc_samples + count, std::max(dc_memory * d_sps, count));
            d_dc += (sum - count * d_dc) / d_dc_samples;
        }

        d_mixed.resize(stop - d_start);
        sample* out = &d_mixed[now - d_start];
        const sample* in = &d_input[now - d_start];
        std::transform(in, in + (stop - now), out,
                       [dc = sample(d_dc)](sample x) { return x - dc; });
        const double phase = c.phase + c.frequency * (now / d_sps - c.at);
        if (phase != 0 || c.frequency != 0)
            mix_down(out, stop - now, phase, c.frequency / d_sps, out);
        now = stop;
    }
}

} // namespace gr::tizx
