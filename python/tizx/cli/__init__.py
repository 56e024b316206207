"""The `tizx` command: 0 on success, 1 when data is missing, and 2 on bad input."""

import argparse
import contextlib
import importlib
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import NoReturn

from .. import __version__
from ..flowgraphs.driver_log import driver_log
from ..flowgraphs.running import WATCHER

# Each is a module with `configure(parser)` and `run(args)`, imported only when it is used.
_COMMANDS = {
    "simulate": "send a file through the paper's downlink, in a flowgraph",
    "paper": "reproduce the paper's tables and figures",
    "sweep": "measure error rates over your own parameters",
    "efficiency": "draw bit/s/Hz against SNR, beside other schemes for 1-bit receivers",
    "tx": "send a file in packets, to a radio or a recording",
    "rx": "receive a file from a radio or a recording",
    "net": "run one node of a two-way link, for ping, ssh and curl",
    "probe": "find the gains that make a link between radios work, and check it",
    "measure": "measure the paper's SER curve over a radio or through a recording",
    "downlink": "serve several users, with measured channels and power control",
    "bench": "measure speed beside DAQP, CVXPY and GNU Radio's QPSK modem",
    "grc": "open GNU Radio Companion with the blocks found",
    "doctor": "check the installation, and say how to mend it",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if "expected" in message and "argument" in message:
            message += " (write a value that starts with a minus sign as --option=-5:5:1)"
        self.exit(2, f"{self.prog}: {message}\n")


def main() -> int:
    for stream, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, stream) is None:  # closed by the shell
            setattr(sys, stream, open(os.devnull, mode))
    status = _run(sys.argv[1:])
    if any(thread.name == WATCHER for thread in threading.enumerate()):
        # A driver's thread will not stop, and an orderly exit would wait for it or crash.
        sys.stderr.flush()
        os._exit(status)
    return status


def _run(argv: list[str]) -> int:
    # Our matrices are small, and idle BLAS threads spin on the cores that the blocks need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries read their levels as they load, which is before the options are parsed.
    names_radio = any(re.match(r"(--[\w-]+=)?(uhd|soapy|iio):", word) for word in argv)
    # A flowgraph keeps its own log, and only POSIX has pipes that never block.
    radios = names_radio and argv[0] != "grc" and os.name == "posix"
    debug = "--debug" in argv
    _set_log_levels(radios, debug)
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    for number in {signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
    warnings.showwarning = lambda message, *_, **__: _say(argv, f"warning: {message}")
    parser = _Parser(prog="tizx", description="Zero-crossing modulation for 1-bit receivers.")
    parser.add_argument("--version", action="version", version=f"gr-tizx {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    try:
        for name, summary in _COMMANDS.items():
            command = commands.add_parser(name, help=summary, allow_abbrev=False)
            if argv[:1] == [name]:
                module = importlib.import_module(f".{name}", __name__)
                command.description = module.__doc__
                module.configure(command)
        args = parser.parse_args(argv or ["--help"])
        log = driver_log.capturing(debug) if radios else contextlib.nullcontext()
        with _stdout_to_ourselves(), log:
            return int(module.run(args))
    except KeyboardInterrupt:
        hint = "; run it again to resume" if argv[:1] == ["sweep"] else ""
        return _fail(argv, f"interrupted{hint}", 1)
    except BrokenPipeError:
        return _fail(argv, "the reader closed the pipe", 1)
    except ImportError as error:
        if interrupted:  # as a library was loading
            return _fail(argv, "interrupted", 1)
        return _fail(argv, f"{error} (`tizx doctor` may help)", 2)
    except OSError as error:
        named = error.filename and error.strerror
        return _fail(argv, f"{error.filename}: {error.strerror}" if named else str(error), 2)
    except ValueError as error:
        return _fail(argv, str(error), 2)


def _set_log_levels(radios: bool, debug: bool) -> None:
    """We report errors ourselves, in one line. Those of drivers come from GNU Radio's log."""
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "critical")
    if radios:
        os.environ["GR_CONF_LOG_LOG_LEVEL"] = "debug" if debug else "warn"
        os.environ["GR_CONF_LOG_LOG_FILE"] = "stdout"
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "debug" if debug else "warning")
    os.environ.setdefault("SOAPY_SDR_LOG_LEVEL", "DEBUG" if debug else "WARNING")


@contextlib.contextmanager
def _stdout_to_ourselves() -> Iterator[None]:
    """GNU Radio and radio drivers log to standard output, where they would corrupt JSON or piped
    data. So file descriptor 1 goes to standard error, and `sys.stdout` keeps the real one."""
    with open(os.dup(1), "w", errors="backslashreplace") as ours:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(ours):
            yield


def _fail(argv: list[str], cause: str, status: int) -> int:
    _say(argv, cause)
    return status


def _say(argv: list[str], text: str) -> None:
    line = "".join(c if c.isprintable() else " " for c in text)
    print(f"{' '.join(['tizx', *argv[:1]])}: {line}", file=sys.stderr)
