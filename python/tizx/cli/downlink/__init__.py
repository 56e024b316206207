"""Serves several users at once over a channel that the transmitter cannot see: it sounds,
users report, and it spends only the power that each target takes. Options with X take one value
for all users, or one for each."""

import argparse
import contextlib
import math
from collections.abc import Generator
from pathlib import Path
from typing import Any

from ...downlink.base_station import BaseStation, formats_and_targets
from ...experiments.downlink.channel import SPS, DownlinkChannel
from ...experiments.downlink.rounds import Rounds
from ...experiments.downlink.simulation import DownlinkSimulation
from ...io.channels.file import chosen_channel
from ...link.format.modes import CODED_MODES, checked_m_rx, checked_rate
from ...link.format.report import MAX_TAP_ANTENNAS
from ...phy import checks
from ...phy.multipath import PROFILES
from ...phy.precoding.space_time import MAX_USERS as MAX_JOINT_USERS
from ..common import coded as coding
from ..common import options, radios
from .results import summary, user_result

_SIMULATED = "channel", "path_loss_db", "jump_at", "profile", "drift", "doppler", "back_off_db"
_SAMPLE_RATE = 1e6  # of the simulation


def configure(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "--users", help="(default: 2)")
    options.add(parser, "--antennas")
    each: dict[str, Any] = dict(nargs="+", metavar="X", type=options.numbers, default=None)
    options.add(parser, "--target-ser", **each, help="(default: 1e-3)")
    options.add(parser, "--m-rx", **each, help="(default: 3)")
    coding.add_option(parser, **each, choices=None, help="the highest rate, or 0 for no code")
    options.add(parser, "--target-per", **each, help="a coded user's packet errors (default: 1e-2)")
    options.add(parser, "--path-loss-db", **each, help="of the simulated channel (default: 0)")
    for name in "--sync", "--no-shaping", "--channel", "--seed":
        options.add(parser, name)
    options.add(
        parser, "--joint", action="store_true", help="precode all users at once, which saves power"
    )
    options.add(
        parser,
        "--profile",
        choices=list(PROFILES),
        help="the multipath of a drawn channel (default: flat)",
    )
    options.add(
        parser, "--drift", type=float, metavar="DEGREES", help="between antennas, each second"
    )
    options.add(
        parser, "--doppler", type=float, metavar="HZ", help="the largest shift of a moving channel"
    )
    options.add(parser, "--back-off-db", type=float, metavar="DB", help="of a simulated amplifier")
    options.add(
        parser,
        "--soundings",
        type=int,
        default=8,
        help="rounds of data; each starts with a sounding",
    )
    options.add(
        parser,
        "--words",
        type=float,
        help="for each user, roughly (default: 300 over the least target)",
    )
    options.add(
        parser,
        "--jump-at",
        type=int,
        metavar="ROUND",
        help="draw a new channel as this round starts",
    )
    options.add(
        parser, "--plot", type=Path, metavar="FILE", help="SER, leakage and power over time"
    )
    options.add(
        parser, "--device", help=f"a radio with a channel for each antenna: {radios.DEVICES}"
    )
    options.add(
        parser, "--rx-device", help="one with a channel for each user (default: the same radio)"
    )
    radios.add_gain(parser, "the lowest")
    radios.add_options(parser)
    radios.add_second_end(parser)
    options.add(parser, "--json")


def run(args: argparse.Namespace) -> int:
    wanted = 2 if args.users is None and args.channel is None else args.users
    h, users, antennas = chosen_channel(args.channel, wanted, args.antennas, taps=True)
    if users > antennas:
        raise ValueError(f"{users} users need as many antennas, not {antennas}")
    targets = [
        checks.real("--target-ser", x, 1e-12, 0.3) for x in _each(args, "target_ser", 1e-3, users)
    ]
    m_rx = [checked_m_rx(x) for x in _each(args, "m_rx", 3, users)]
    coded = [checked_rate(x) if x else None for x in _each(args, "coded", 0, users)]
    for rate, own in zip(coded, m_rx):
        if rate and all(coded):  # otherwise the options are for the other users
            coding.check(rate, own, not args.no_shaping)
    if args.target_per and not any(coded):
        raise ValueError("--target-per is for coded users: add --coded")
    if args.target_ser and all(coded):
        raise ValueError("--target-ser is for uncoded users: give --target-per")
    pers = [
        checks.real("--target-per", x, 1e-4, 0.5) for x in _each(args, "target_per", 1e-2, users)
    ]
    # A packet has about 6,000 words.
    rarest = min(per / 600 if rate else ser for rate, ser, per in zip(coded, targets, pers))
    losses = [
        checks.real("--path-loss-db", x, -40, 200) for x in _each(args, "path_loss_db", 0, users)
    ]
    soundings = checks.integer("--soundings", args.soundings, 1, 10_000)
    words = (
        min(max(300 / rarest, 2e5), 3e6)
        if args.words is None
        else checks.real("--words", args.words, 1, 1e10)
    )
    if args.jump_at is not None:
        checks.integer("--jump-at", args.jump_at, 0, soundings - 1)
    if args.plot:
        if args.plot.suffix not in (".png", ".pdf", ".svg") or args.plot.is_dir():
            raise ValueError(f"--plot must name a .png, .pdf or .svg file, not {args.plot}")
        args.plot.parent.mkdir(parents=True, exist_ok=True)
    if args.device and not radios.is_radio(args.device):
        raise ValueError(f"--device must be {radios.DEVICES}")
    if args.rx_device and not args.device:
        raise ValueError("--rx-device needs --device")
    radio = args.device and radios.settings(args, args.device)
    if given := [name for name in _SIMULATED if radio and getattr(args, name) is not None]:
        raise ValueError(f"--{given[0].replace('_', '-')} describes a simulation, not a --device")
    if args.channel and args.profile:
        raise ValueError("--profile is for a drawn channel: give --channel its multipath as taps")
    if args.joint and (any(coded) or {2, 3} <= set(m_rx) or users > MAX_JOINT_USERS):
        raise ValueError(
            f"--joint takes up to {MAX_JOINT_USERS} uncoded users, and no mix of M_Rx = 2 and 3"
        )
    multipath = args.profile not in (None, "flat") or (
        h is not None and h.ndim == 3 and h.shape[2] > 1
    )
    if multipath and antennas > MAX_TAP_ANTENNAS:
        raise ValueError(
            f"multipath is cancelled on up to {MAX_TAP_ANTENNAS} antennas, not {antennas}"
        )
    simulated = _simulated(args)

    seed = checks.seed(args.seed)
    rounds = Rounds(soundings, math.ceil(words / soundings * (1.2 if 2 in m_rx else 0.6)), seed)
    settings: dict[str, Any] = dict(
        m_rx=m_rx, shaping=not args.no_shaping, coded=coded, target_ser=targets, target_per=pers
    )
    if radio:
        from ...flowgraphs.downlink import Downlink

        source = radios.settings(args, args.rx_device or args.device, second_end=True)
        settings["joint"] = args.joint
        graph = Downlink(users, antennas, rounds, args.sync, radio, source, **settings)
        _serve(_on_the_air(graph, rounds), rounds)
        saved_db, counts = graph.station.saved_db(), graph.counts()
    else:
        formats, aims = formats_and_targets(users, sps=SPS, **settings)
        station = BaseStation(antennas, formats, aims, joint=args.joint)
        channel = DownlinkChannel(h, antennas, losses, seed, **simulated)
        _serve(DownlinkSimulation(station, channel, rounds, args.sync, args.jump_at).run(), rounds)
        saved_db, counts = station.saved_db(), {}
    # Of an interrupted round, packets are still on their way.
    if not (records := rounds.records if rounds.complete else rounds.records[:-1]):
        raise KeyboardInterrupt

    saved = round(saved_db, 9) if args.joint else None  # threads add it up in any order
    for record in (record for users_round in records for record in users_round):
        record.powers = [power * 10 ** (-(saved or 0) / 10) for power in record.powers]
    results = [
        user_result([r[user] for r in records], targets[user], m_rx[user]) for user in range(users)
    ]
    for result, rate, per in zip(results, coded, pers):
        if rate:
            result |= {
                "target_ser": None,
                "target_per": per,
                "m_rx": CODED_MODES[result["coded"] or rate].m_rx,
            }
    if args.plot:
        from ...experiments.downlink.plot import downlink_figure

        downlink_figure(results).savefig(args.plot)
    lines = summary(results)
    if args.jump_at is not None:
        lines.append("the totals include the round in which the channel jumped")
    if not rounds.complete:
        lines.append(f"interrupted after {len(records)} of {soundings} rounds")
    if saved is not None:
        lines.append(f"the joint solution saved {saved:.2f} dB of power against zero forcing")
    total = sum(r[0].soundings for r in records)
    result = {
        "version": 1,
        "sync": args.sync,
        "users": results,
        "soundings": total,
        "power_saved_db": saved,
        **counts,
    }
    options.report(args, result, lines + radios.losses(result))
    return 0 if rounds.complete and all(user["words"] for user in results) else 1


def _simulated(args: argparse.Namespace) -> dict[str, Any]:
    back_off = args.back_off_db
    return dict(
        profile=args.profile or "flat",
        drift=checks.real("--drift", args.drift or 0, -3600, 3600) / 360 / _SAMPLE_RATE,
        doppler=checks.real("--doppler", args.doppler or 0, 0, 100) / _SAMPLE_RATE,
        back_off_db=None if back_off is None else checks.real("--back-off-db", back_off, 1, 40),
    )


def _each(args: argparse.Namespace, name: str, default: float, users: int) -> list[float]:
    values = [x for group in getattr(args, name) or [[default]] for x in group]
    return checks.for_each(f"--{name.replace('_', '-')}", values, users)


def _on_the_air(graph: Any, rounds: Rounds) -> Generator[None, None, None]:
    from ...flowgraphs.running import running

    with running(graph, graph.watched) as wait:
        while not (rounds.complete or wait(0.05)):
            yield


def _serve(steps: Generator[None, None, None], rounds: Rounds) -> None:
    with (
        contextlib.suppress(KeyboardInterrupt),
        options.Progress("serving", "rounds") as progress,
        contextlib.closing(steps),
    ):
        for _ in steps:
            progress.show(max(len(rounds.records) - 1, 0), rounds.count)
        progress.show(rounds.count, rounds.count)
