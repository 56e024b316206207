"""A packet link in figures, from the status of its two ends."""

import statistics
from collections import deque
from typing import NamedTuple

from .readings import NOTHING, Mood, Tile, decibels, offsets, rate, shortfall

HISTORY = 30  # seconds
_RECENT = 3  # seconds over which rates are taken
_NEAR_FULL_SCALE = 0.9
_LOSS = 0.05  # of the recent packets, that is worth a warning
_RECEIVERS = {"seconds", "packets", "bad_crcs", "cut_off", "missed", "bytes"}  # in its status


class Moment(NamedTuple):
    """Counts since the receiver started. `time` counts its samples, in seconds."""

    time: float = 0.0
    delivered: int = 0
    failed: int = 0
    lost: int = 0
    bytes: int = 0

    def since(self, earlier: "Moment") -> "Moment":
        return Moment._make(a - b for a, b in zip(self, earlier))


class LinkReadings:
    def __init__(self, full_scale: float | None) -> None:
        self._full_scale = full_scale
        self.status: dict[str, float] = {}
        self._moments = deque([Moment()], maxlen=1000)
        self._bursts: deque[dict[str, float]] = deque(maxlen=5)
        self._clock = 0.0
        self._seen: dict[str, float] = {}  # when each thing last happened, by the wall clock
        self.reset()

    def reset(self) -> None:
        self._origin = self._moments[-1]
        self._before = {name: self.status.get(name, 0) for name in ("sent", "dropped")}
        #: A time, and packets per second: delivered, failed and lost.
        self.rates: deque[tuple[float, ...]] = deque(maxlen=1000)
        #: A time, an Es/N0, and what the mode needs.
        self.levels: deque[tuple[float, float, float]] = deque(maxlen=1000)

    def update(self, status: dict[str, float], clock: float) -> None:
        """Takes what has arrived since the last call. `clock` is the wall's, in seconds."""
        if status.get("dropped", 0) > self.status.get("dropped", 0):
            self._seen["drop"] = clock
        self.status |= status
        self._clock = clock
        self._seen.setdefault("start", clock)
        if not status.keys() >= _RECEIVERS:
            return
        now = Moment(
            status["seconds"],
            int(status["packets"]),
            int(status["bad_crcs"] + status["cut_off"]),
            int(status["missed"]),
            int(status["bytes"]),
        )
        news = now.since(self._moments[-1])
        self._moments.append(now)
        self._seen["samples"] = clock
        if (news.delivered or news.failed) and "snr_db" in status:
            self._bursts.append(status)
            self.levels.append((now.time, self._typical()["snr_db"], status["needed_snr_db"]))
        if status.get("clipped") or status.get("peak", 0) > self._limit:
            self._seen["clipping"] = clock
        if (recent := self._recent()).time > 0:
            self.rates.append((now.time, *(count / recent.time for count in recent[1:4])))

    @property
    def time(self) -> float:
        return self._moments[-1].time

    def tiles(self) -> list[Tile]:
        receiving = "seconds" in self.status or not self.status
        return self._sender_tiles() + (self._receiver_tiles() if receiving else [])

    def warnings(self) -> list[str]:
        found, status, recent = shortfall(self.status), self.status, self._recent()
        if not (status or self._lately("start")):
            found.append("No samples arrive, or no status is wired here.")
        if not status.get("served", True):
            found.append("This user does not answer soundings.")
        if self._lately("drop"):
            found.append("Packets come faster than they can be sent, and some are dropped.")
        if self._lately("clipping"):
            found.append("Clipping: lower the receiver's gain.")
        if "seconds" not in status:
            return found
        bad = recent.failed + recent.lost
        if not self._lately("samples"):
            found.append("No samples arrive.")
        elif recent.time >= _RECENT and not (recent.delivered or bad):
            found.append("No packets arrive.")
        elif bad > _LOSS * (bad + recent.delivered):
            text = (
                f"{bad / (bad + recent.delivered):.0%} of the latest packets did not arrive whole"
            )
            if status.get("snr_db", 99) < status.get("needed_snr_db", 0):
                text += f": this mode needs an Es/N0 of about {status['needed_snr_db']:.0f} dB"
            found.append(f"{text}.")
        return found

    @property
    def _limit(self) -> float:
        return _NEAR_FULL_SCALE * (self._full_scale or float("inf"))

    def _lately(self, event: str) -> bool:
        return event in self._seen and self._clock - self._seen[event] < _RECENT

    def _typical(self) -> dict[str, float]:
        """The status, with the medians of what one short burst measures only roughly."""
        rough = ("snr_db", "carrier_offset", "clock_offset_ppm") if self._bursts else ()
        return self.status | {n: statistics.median(b[n] for b in self._bursts) for n in rough}

    def _recent(self) -> Moment:
        now = self._moments[-1]
        early = (m for m in reversed(self._moments) if now.time - m.time >= _RECENT)
        return now.since(next(early, self._moments[0]))

    def _sender_tiles(self) -> list[Tile]:
        status, tiles = self.status, []
        if "sent" in status:
            sent, dropped = (int(status[name] - self._before[name]) for name in self._before)
            note = f"{dropped:,} dropped" if dropped else "packets"
            tiles.append(Tile("Sent", f"{sent:,}", note, "bad" if dropped else "plain"))
        if "served" in status:
            power = status.get("tx_power_db")
            text = NOTHING if power is None else f"{power:.1f} dBFS"
            note = "takes turns" if status.get("takes_turns") else ""
            mood: Mood = "plain" if status.get("target_reachable") else "bad"
            tiles.append(Tile("Transmit power", text, note, mood))
        return tiles

    def _receiver_tiles(self) -> list[Tile]:
        status, recent = self._typical(), self._recent()
        total = self._moments[-1].since(self._origin)
        # What the sender drops has no sequence number, and so leaves the receiver no gap.
        dropped = int(status.get("dropped", 0) - self._before["dropped"])
        total = total._replace(lost=total.lost + dropped)
        recent = recent._replace(lost=recent.lost + self._lately("drop"))
        packets = max(total.delivered + total.failed + total.lost, 1)
        tiles = []
        for title, count, lately in zip(("Delivered", "Failed", "Lost"), total[1:], recent[1:]):
            mood: Mood = "plain" if not lately else "good" if title == "Delivered" else "bad"
            unsent = f", {dropped:,} unsent" if dropped and title == "Lost" else ""
            tiles.append(Tile(title, f"{count:,}", _share(count / packets) + unsent, mood))
        flow = 8e-3 * recent.bytes / recent.time if recent.time and self._lately("samples") else 0
        tiles.append(Tile("Throughput", f"{flow:,.1f} kbit/s", f"over {_RECENT} s"))
        if "snr_db" in status:
            needed = f"needs {status['needed_snr_db']:.0f} dB"
            tiles.append(Tile("Es/N0", f"{status['snr_db']:.1f} dB", needed))
        else:
            tiles.append(Tile("Es/N0", NOTHING))
        tiles += offsets(status)
        if self._full_scale:
            peak = status.get("peak", 0) / self._full_scale
            text = f"{decibels(peak**2):.0f} dBFS" if peak else NOTHING
            tiles.append(
                Tile("Input peak", text, "", "bad" if self._lately("clipping") else "plain")
            )
        return tiles


def _share(share: float) -> str:
    return rate(share) if 0 < share < 1e-3 else f"{100 * share:.1f} %"
