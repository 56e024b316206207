"""Counts the packets that underflows cut, through the real HackRF module at 8 MS/s.

The stand-ins for the radios keep to the clock here, so run it on an idle machine.
"""

import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "python/tizx/qa"))
os.environ["TIZX_STAGE"] = str(ROOT / ".venv/build/stage")

import support  # noqa: E402

RUNS = 10


def tizx(folder, *args):
    def in_real_time(*command):
        return support.over_usb(*command, TIZX_REAL_TIME=1)

    done = support.on_air(folder, *args, "--lo-offset", "500k", "--json", wrap=in_real_time)
    return support.reported(done, min(done.returncode, 1))


with tempfile.TemporaryDirectory() as folder:
    Path(folder, "file").write_bytes(support.random_bytes(45_600).tobytes())
    for mode in [], ["--coded", "3.0"]:
        sent = arrived = underflows = 0
        for run in range(RUNS):
            result = tizx(folder, "tx", "file", "--to", "soapy:driver=hackrf", *mode)
            sent, underflows = sent + result["packets"], underflows + result["underflows"]
            place = "--from", "soapy:driver=rtlsdr", "--output", f"copy{len(mode)}{run}"
            arrived += tizx(folder, "rx", *place, "--timeout", 2)["packets"]
        print(f"{'coded' if mode else 'uncoded'}: {arrived} of {sent}, {underflows} underflows")
