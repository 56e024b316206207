// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tizx/link/sign_receiver.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::tizx
{
namespace
{

constexpr double degree = M_PI / 180;
constexpr int lag = int(front_end::loop_delay) + 2; // symbols by which a sign is certainly here

// Symbols in an c. A longer one is cheaper, but wastes training.
constexpr int search_step = 21, training_step = 8;
constexpr int settling = 4; // symbols over which the filter rings after the NCO's jump

// Deviations of the first estimate: phase, its step, time, its step.
constexpr sign_tracker::vector prior = {3 * degree, 0.15 * degree, 0.04, 50e-6};
constexpr double phase_noise = 0.035 * degree;
constexpr double noise_before_header = 0.045;

constexpr double interrupting = 0.68; // the score for which a burst under way is given up
constexpr size_t ring = 1024, judged_pilots = 128;

} // namespace

sign_receiver::sign_receiver(format known, double frequency, double range)
    : d_format(std::move(known)), d_search(d_format.search), d_searched(ring), d_home(frequency),
      d_range(range)
{
    d_next.frequency = frequency;
}

command sign_receiver::next_command()
{
    if (wants_plan())
        throw std::invalid_argument("the receiver waits for a plan");
    if (d_command)
        return *d_command;
    const int position = d_burst ? d_burst->position : 0;
    const command o = d_burst ? track_burst()
                              : command{d_next.time,
                                        1. / 3,
                                        3 * search_step,
                                        d_next.phase,
                                        d_next.frequency,
                                        d_next.time < d_hold_until,
                                        std::exchange(d_restart, false)};
    d_period = o.period;
    const int sixths = int(std::lround(6 * o.period));
    const double jump = o.phase - d_next.phase - (o.at - d_next.time) * d_next.frequency;
    const double jumps = std::remainder(d_next.jumps + jump, 2 * M_PI);
    for (size_t k = 0; k <= o.count; k++) {
        d_next = {o.at + k * o.period,
                  o.phase + k * o.period * o.frequency,
                  o.frequency,
                  jumps,
                  d_burst ? d_burst->number : -1,
                  6 * position + int(k) * sixths,
                  sixths == 1};
        if (k < o.count)
            d_ticks.push_back(d_next);
    }
    d_next.phase = std::remainder(d_next.phase, 2 * M_PI);
    return *(d_command = o);
}

command sign_receiver::track_burst()
{
    burst& b = *d_burst;
    const int start = b.position, body = d_format.body_start;
    int end = start + 1 + (body - start - 1) % training_step;
    if (b.plan) {
        // Commands change one loop delay after each block of pilots. The last waits only for the
        // data, so that nothing need follow the burst.
        const int size = int(d_format.pilots.size());
        end = b.plan->end - size + lag;
        const auto& starts = b.plan->pilot_starts;
        if (const auto next =
                std::upper_bound(starts.begin(), starts.end(), start - size + 1 - lag);
            next != starts.end())
            end = std::min(end, *next + size - 1 + lag);
        end = start + 1 + (end - start - 1) % search_step;
    }
    b.position = end;

    auto [phase, turn, time, period] = b.tracker.predict(start);
    period = std::clamp(period, 0.9995, 1.0005);
    time = std::clamp(time, d_next.time - std::min(0.16, 0.48 * d_period), d_next.time + 2);
    b.history.push_back({double(start), phase, time});
    const int rate = b.plan && b.plan->rate > 1 ? b.plan->rate : 3;
    return {time,
            period / rate,
            size_t(rate * (end - start)),
            phase + b.nominal(time),
            turn / period + b.base,
            true,
            false};
}

void sign_receiver::answer(const sample* signs, size_t n)
{
    if (!d_command || n > d_ticks.size())
        throw std::invalid_argument("these signs were not asked for");
    d_command.reset();
    for (size_t i = 0; i < n; i++, d_ticks.pop_front())
        take(d_ticks.front(), signs[i]);

    const auto found = d_search.push(d_unsearched.data(), d_unsearched.size());
    d_unsearched.clear();
    const int size = int(d_format.pilots.size());
    if (d_burst && d_burst->plan && d_burst->position == d_burst->plan->end - size + lag)
        end(true);
    for (const preamble_detection& seen : found)
        if (!d_burst || seen.score > interrupting)
            begin(seen);
}

void sign_receiver::run(front_end& device)
{
    while (!wants_plan()) {
        const auto signs = device.execute(next_command());
        if (!signs)
            return;
        answer(signs->data(), signs->size());
    }
}

void sign_receiver::take(const tick& t, sample sign)
{
    // The search gets the signs as if the NCO had never jumped.
    if (t.jumps != d_unjumped)
        d_unjump = sample(std::polar(1., d_unjumped = t.jumps));
    // At two signs per symbol, the second stands for the instants on both sides of it. At six, the
    // search gets every other one.
    const bool between = !t.fine && t.sixths % 6 == 3;
    d_coarse_until = between ? t.time : d_coarse_until;
    for (int copy = 0; copy <= between && !(t.fine && t.sixths % 2); copy++) {
        tick& searched = d_searched[d_searched_count++ % ring] = t;
        const double shift = between ? (copy - 0.5) / 3 : 0;
        searched.time += shift;
        searched.phase += shift * t.frequency - t.jumps;
        d_unsearched.push_back(sign * d_unjump);
    }
    if (d_burst && t.burst == d_burst->number)
        learn(t, sign);
    else if (!d_burst && t.time >= d_watch_from)
        watch(sign);
}

void sign_receiver::learn(const tick& t, sample sign)
{
    burst& b = *d_burst;
    const int position = t.sixths / 6;
    if (b.plan && position >= d_format.body_start && t.sixths % (6 / b.plan->rate) == 0)
        b.result.signs.push_back(sign);
    if (position < d_format.body_start)
        b.preamble[t.sixths / 2] = sign;
    if (t.sixths % 6)
        return;
    if (b.learned == b.known.size() || b.known[b.learned].position != position)
        return;

    // Turned onto the positive real axis, a known symbol shows the errors in its other rail.
    const known_symbol& known = b.known[b.learned++];
    const sample axis(std::round(known.value.real()), -std::round(known.value.imag()));
    const sign_tracker::pilot pilot{double(position),
                                    (known.value * axis).imag(),
                                    (known.slope * axis).imag(),
                                    t.phase - b.nominal(t.time),
                                    t.time,
                                    (sign * axis).imag()};
    const auto [mean, variance] =
        b.tracker.update(pilot, b.plan ? b.plan->noise : noise_before_header);
    if (!b.plan)
        b.training.push_back(pilot);
    if (b.result.means.size() < judged_pilots) {
        b.result.means.push_back(mean);
        b.result.variances.push_back(variance);
    }
    // A pilot's strong rail is all but never wrong while the burst lasts.
    if (position >= d_format.body_start && (sign * axis).real() < 0) {
        if (position - b.first_miss >= int(d_format.pilots.size()))
            b.first_miss = position, b.misses = 0;
        if (++b.misses >= b.plan->misses)
            end(false);
    }
}

void sign_receiver::watch(sample sign)
{
    d_restart |= d_dc.see(sign);
    if (const double step = d_cfo.see(sign); step && d_range) {
        d_next.frequency = std::clamp(d_next.frequency + step, d_home - d_range, d_home + d_range);
        d_watch_from = d_next.time;
    }
}

void sign_receiver::begin(const preamble_detection& seen)
{
    if (d_burst)
        end(false);
    // The search knows signs only by their order. Their ticks give the time and the NCO.
    const double centre = d_search.centre(), index = 3 * (seen.start + centre);
    const int64_t nearest = std::max<int64_t>(std::llround(index), 0);
    const tick& t = d_searched[nearest % ring];
    const double after = (index - nearest) / 3, start = t.time + after - centre;
    const double base = seen.frequency + t.frequency;
    const double phase = seen.phase + t.phase + after * t.frequency - base * centre;
    const sign_tracker::vector state = {phase, 0, t.time + after, 1};

    sign_tracker::vector deviations = prior;
    if (t.time < d_coarse_until + centre) // then the search had to guess a third of its signs
        deviations = {2 * prior[0], 2 * prior[1], 2 * prior[2], prior[3]};
    const int first = std::min(int(d_next.time - 0.16 - start) + 1, d_format.header_start);
    const sign_tracker tracker(centre, state, deviations, phase_noise);
    burst& b = d_burst.emplace(burst{tracker, tracker, base, d_bursts++, first});
    for (const known_symbol& known : d_format.training)
        if (known.position >= first + settling)
            b.known.push_back(known);
    b.preamble.resize(3 * d_format.body_start);
    b.result.start = start;
}

void sign_receiver::end(bool whole)
{
    burst& b = *d_burst;
    if ((b.result.whole = whole)) {
        const auto [phase, turn, time, period] = b.tracker.predict(0);
        b.result.frequency = turn / period + b.base;
        b.result.period = period;
        b.history.push_back({double(b.plan->end), 0, 0});
        for (size_t k = 0; k + 1 < b.history.size(); k++) {
            const auto [position, steered, at] = b.history[k];
            const sample error((steered - phase - turn * position) / degree,
                               100 * (at - time - period * position));
            const double next = std::min(b.history[k + 1][0], double(b.plan->end));
            b.result.loops.insert(b.result.loops.end(), size_t(std::max(next - position, 0.)),
                                  error);
        }
    }
    d_ended.push_back(std::move(b.result));
    d_burst.reset();
    d_hold_until =
        d_next.time + front_end::dc_lag; // until the burst has left the DC blocker's sight
    d_watch_from = d_next.time;
    d_dc = dc_detector(true);
    d_cfo = {};
}

bool sign_receiver::wants_plan() const
{
    return d_burst && !d_command && !d_burst->plan && d_burst->position == d_format.body_start;
}

samples sign_receiver::preamble() const
{
    return d_burst ? d_burst->preamble : samples();
}

void sign_receiver::follow(std::optional<burst_plan> plan)
{
    if (!wants_plan())
        throw std::invalid_argument("no plan is wanted now");
    if (!plan)
        return end(false);
    if (plan->rate < 1 || 6 % plan->rate || plan->end <= d_format.body_start ||
        !std::is_sorted(plan->pilot_starts.begin(), plan->pilot_starts.end()))
        throw std::invalid_argument(
            "a plan has 1, 2, 3 or 6 signs per symbol, and pilots in order");
    for (const int start : plan->pilot_starts)
        for (const known_symbol& pilot : d_format.pilots)
            d_burst->known.push_back({start + pilot.position, pilot.value, pilot.slope});
    // The header has told how much noise to expect, so the training is weighed again.
    d_burst->tracker = d_burst->untrained;
    for (const sign_tracker::pilot& pilot : d_burst->training)
        d_burst->tracker.update(pilot, plan->noise);
    d_burst->result.signs.reserve(size_t(plan->rate) * plan->end);
    d_burst->plan = std::move(plan);
}

std::vector<tracked_burst> sign_receiver::take_ended()
{
    return std::exchange(d_ended, {});
}

std::optional<double> sign_receiver::current_start() const
{
    return d_burst ? std::optional(d_burst->result.start) : std::nullopt;
}

} // namespace gr::tizx
