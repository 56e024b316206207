"""One line on standard error, which says how the link is."""

import shutil
import sys
import time
from typing import Any


class StatusLine:
    """On a terminal it is redrawn each second. A log gets a new line every five."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty()
        self._shown_at, self._connected = time.monotonic(), False
        self._before: dict[str, Any] = {}  # the status that was last shown

    def show(self, status: dict[str, Any]) -> None:
        seconds = max(time.monotonic() - self._shown_at, 1e-3)
        connected = status["connected"] and status["rtt"] is not None
        if seconds < (1 if self._redraws else 5) and connected == self._connected:
            return
        names = "sent_bytes", "delivered_bytes"
        out, back = (8e-3 * self._gained(status, name) / seconds for name in names)
        self._shown_at, self._connected = self._shown_at + seconds, connected
        if connected:
            text = (
                f"coded {status['coded']}, Es/N0 {status['snr_db'] or 0:.1f} dB, "
                f"kbit/s {out:.0f} out {back:.0f} in, {status['retransmissions']:,} resent, "
                f"RTT {1e3 * status['rtt']:.0f} ms"
            )
        else:
            text = f"waiting for the far end: {self._obstacle(status)}"
        self._before = status
        if self._redraws:
            text = f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K"
        print(text, end="" if self._redraws else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._redraws:
            print(file=sys.stderr)

    def _gained(self, status: dict[str, Any], count: str) -> int:
        return int(status[count] - self._before.get(count, 0))

    def _obstacle(self, status: dict[str, Any]) -> str:
        if status["hearing"]:
            return "we hear it, but it does not hear us"
        if self._gained(status, "bad_bursts"):
            return "its bursts are too weak or distorted"
        if self._gained(status, "samples"):
            return "no burst; do --rate, --sps and --format match?"
        return "no samples arrive"
