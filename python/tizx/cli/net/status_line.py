"""One line on standard error, which says how the link is."""

import shutil
import sys
import time
from typing import Any


class StatusLine:
    """On a terminal it is redrawn each second. A log gets a new line every five."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty()
        self._shown_at, self._bytes, self._connected = time.monotonic(), (0, 0), False

    def show(self, status: dict[str, Any]) -> None:
        seconds = max(time.monotonic() - self._shown_at, 1e-3)
        connected = status["connected"] and status["rtt"] is not None
        if seconds < (1 if self._redraws else 5) and connected == self._connected:
            return
        totals = status["sent_bytes"], status["delivered_bytes"]
        out, back = (8e-3 * (new - old) / seconds for new, old in zip(totals, self._bytes))
        self._shown_at += seconds
        self._bytes, self._connected = totals, connected
        if connected:
            text = (
                f"coded {status['coded']}, Es/N0 {status['snr_db'] or 0:.1f} dB, "
                f"kbit/s {out:.0f} out {back:.0f} in, {status['retransmissions']:,} resent, "
                f"RTT {1e3 * status['rtt']:.0f} ms"
            )
        else:
            heard = status["frames_received"], status["bad_bursts"]
            text = "waiting for the far end: {:,} frames heard, {:,} bursts failed".format(*heard)
        if self._redraws:
            text = f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K"
        print(text, end="" if self._redraws else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._redraws:
            print(file=sys.stderr)
