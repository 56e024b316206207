"""Helpers for the tests."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import forked
import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.cli import locations

QA = Path(__file__).resolve().parent
ROOT = QA.parents[2]
TIZX = [sys.executable, "-m", "gnuradio.tizx"]


def run(*command, env=None, timeout=400, **options):
    options.setdefault("text", True)
    return subprocess.run(
        list(map(str, command)),
        capture_output=True,
        timeout=timeout,
        env={**os.environ, **(env or {})},
        **options,
    )


def tizx(*args, **options):
    if options.keys() <= {"cwd"}:
        return forked.tizx(list(map(str, args)), options.get("cwd"), 400)
    return run(*TIZX, *args, **options)


def tizx_json(*args, status=0, **options):
    return reported(tizx(*args, "--json", **options), status)


def interrupted(*args, after):
    """The JSON of a command that gets Ctrl-C once its progress bar matches `after`."""
    command, shown = [*TIZX, *map(str, args), "--json"], b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while not re.search(after.encode(), shown) and process.poll() is None:
            shown += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and b"Traceback" not in errors, errors
    return json.loads(printed)


def assert_refused(done, cause):
    """Exit status 2, and one line that names the cause."""
    assert done.returncode == 2, done.stderr
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert cause in done.stderr


def interval(errors, trials, confidence=0.999):
    """A confidence interval for a rate."""
    from scipy import stats

    return stats.binomtest(int(errors), int(trials)).proportion_ci(confidence)


def signs(text):
    return np.array([1.0 if sign == "+" else -1.0 for sign in text])


def random_pattern(m_rx, shape, seed=0):
    book = phy.Codebook(m_rx)
    i, q = book.pattern(np.random.default_rng(seed).integers(0, len(book.words), (2, *shape)))
    return i + 1j * q


def margins(waveform, pattern, taps, step):
    """Each sample's distance from zero on its own side, by NumPy's convolution in double."""
    received = np.convolve(np.asarray(waveform, complex), taps.astype(float), "valid")[::step]
    return np.concatenate([received.real * pattern.real, received.imag * pattern.imag])


def run_graph(data, *chain, dtype=np.complex64, most=None):
    """Streams `data` through a chain of blocks, and returns the last one's output and tags."""
    from gnuradio import blocks, gr

    graph = gr.top_block()
    source = (
        blocks.vector_source_b if np.asarray(data).dtype == np.uint8 else blocks.vector_source_c
    )
    sink = blocks.vector_sink_b() if dtype == np.uint8 else blocks.vector_sink_c()
    graph.connect(source(np.asarray(data).tolist()), *chain, sink)
    graph.run(*([most] if most else []))
    return np.array(sink.data(), dtype), sink.tags()


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).integers(0, 256, count, np.uint8)


def need_uhd_bridge():
    """gr-uhd reaches the loopback radio through a module of UHD's."""
    lib = Path(sys.base_prefix, "lib")
    if not [*lib.glob("uhd/modules/*soapy*"), *lib.glob("*/uhd/modules/*soapy*")]:
        pytest.skip("UHD has no module for SoapySDR here; Debian's is uhd-soapysdr")


def isolated(*command):
    """`command` in a network namespace with only loopback, where the test's radio is found.

    UHD and SoapySDR search the network for devices, so they are never opened outside one.
    """
    driver = Path(os.environ.get("TIZX_STAGE", ""), "soapy")
    if not list(driver.glob("*.so")):
        pytest.skip("the loopback radio was not built: install libsoapysdr-dev, and use ctest")
    if "type=soapy" in " ".join(map(str, command)):
        need_uhd_bridge()
    enter = ["unshare", "-n" if os.geteuid() == 0 else "-rn", "sh", "-c"]
    enter += ['ip link set lo up && exec "$@"', "sh", "env", f"SOAPY_SDR_PLUGIN_PATH={driver}"]
    if not shutil.which("unshare") or run(*enter, "true").returncode:
        pytest.skip("no network namespace can be made here")
    return [*enter, *map(str, command)]


def loopback(air, **settings):
    return ",".join(
        f"{k}={v}" for k, v in {"driver": "tizx_loopback", "air": air, **settings}.items()
    )


def over_usb(*command, **settings):
    """As `isolated`, with the radios of usb/ behind the vendors' own modules."""
    library = Path(os.environ.get("TIZX_STAGE", ""), "usb/libtizx_usb.so")
    if not (library.exists() and any(Path(sys.base_prefix).glob("lib/*/SoapySDR/*/libHackRF*"))):
        pytest.skip(
            "the stand-ins for USB radios were not built: scripts/test installs their needs"
        )
    settings = {"LD_PRELOAD": library, "TIZX_AIR": "air", **settings}
    return isolated(*(f"{name}={value}" for name, value in settings.items()), *command)


def radio_name(kind, **settings):
    """The loopback radio, as our commands name it through gr-uhd or gr-soapy."""
    return {"uhd": "uhd:type=soapy,", "soapy": "soapy:"}[kind] + loopback("air", **settings)


def on_air(folder, *args, wrap=isolated, freq="915M", **options):
    return run(*wrap(*TIZX, *args, "--freq", freq), cwd=folder, **options)


def reported(done, status=0):
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def home(folder):
    """The environment for an empty HOME. It gets a copy of GRC's cache of GNU Radio's own blocks,
    which takes seconds to make."""
    if stage := os.environ.get("TIZX_STAGE"):
        if not (kept := Path(stage, "home")).exists():
            made = Path(tempfile.mkdtemp(dir=stage))
            run(sys.executable, shutil.which("grcc"), made / "none.grc", env={"HOME": str(made)})
            with contextlib.suppress(OSError):  # another test was quicker
                made.rename(kept)
        shutil.copytree(kept, folder, dirs_exist_ok=True)
    return {"HOME": str(folder)}


def compiled(flowgraphs, folder):
    """Compiles .grc files into `folder`, with an empty HOME."""
    settings = {**home(folder), "GRC_BLOCKS_PATH": str(locations.blocks())}
    done = run(sys.executable, shutil.which("grcc"), "-o", folder, *flowgraphs, env=settings)
    assert done.returncode == 0, done.stdout + done.stderr
    assert flowgraphs and all((folder / f"{path.stem}.py").exists() for path in flowgraphs)
    return folder


_QT_SINK = """
import os
from PyQt5 import Qt
from gnuradio import qtgui
application, sink = Qt.QApplication([]), qtgui.freq_sink_c(1024, 0, 0, 1, "")
os._exit(0)
"""


def drive(built, *args, wrap=lambda *command: command, cwd=None, driver="run_example.py", env=None):
    """Runs compiled examples until a condition holds, and returns what they printed."""
    if wrap is isolated and re.search("usrp|radio_chain|radio_downlink", args[0]):
        need_uhd_bridge()
    settings = {"HOME": str(built), "QT_QPA_PLATFORM": "offscreen", "PYTHONFAULTHANDLER": "1"}
    done = run(
        *wrap(sys.executable, QA / driver, built, *args), env=settings | (env or {}), cwd=cwd
    )
    if "QWidget" in done.stderr and run(sys.executable, "-c", _QT_SINK, env=settings).returncode:
        pytest.skip("this GNU Radio's own Qt sinks abort, as when its Qwt is built for Qt 6")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def tagged_frames(frames, numbers=None):
    """A source of `frames`, with nothing but their lengths and perhaps their numbers."""
    import pmt
    from gnuradio import blocks, gr

    marks, offset = [], 0
    for index, frame in enumerate(frames):
        values = {"tizx_frame": len(frame), **({"tizx_number": numbers[index]} if numbers else {})}
        marks += [(offset, pmt.intern(key), pmt.from_long(n)) for key, n in values.items()]
        offset += len(frame)
    stream = np.concatenate(frames).tolist()
    return blocks.vector_source_c(stream, tags=list(map(gr.tag_utils.python_to_tag, marks)))
