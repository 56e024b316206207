"""What GNU Radio logs while a command runs radios.

A driver opens its stream in a thread of the scheduler. If that fails, or the stream does later,
GNU Radio only writes a line to standard output. So that goes to a pipe, which `poll` reads.
"""

import ctypes
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ENTRY = re.compile(r"([\w:. ]+?) :(warning|error|critical): (.*)")
_THREAD = re.compile(r"ERROR thread\[.*?>\]+: ")  # its block has died
# A stall and the counts tell of these better.
_ROUTINE = re.compile(r"error: TIMEOUT|(under|over)flow|Unable to write attribute")
_PERSISTENT = 50  # repeats of an error between two polls, after which there is no hope


class DriverLog:
    def __init__(self) -> None:
        #: gr-iio has no other way to tell of them than to print an O.
        self.overflows = 0
        self._pipe: int | None = None
        self._rest, self._verbose = "", False
        self._shown: set[str] = set()

    @contextmanager
    def capturing(self, verbose: bool) -> Iterator[None]:
        """Takes over file descriptor 1. If `verbose`, every line goes on to standard error."""
        self._verbose = verbose
        self._pipe, entry = os.pipe()
        for end in self._pipe, entry:
            os.set_blocking(end, False)  # a flood is dropped, and holds no driver up
        os.dup2(entry, 1)
        os.close(entry)
        try:
            yield
        finally:
            with suppress(OSError):
                self.poll()

    def poll(self) -> None:
        """Warns of each new complaint, and raises OSError for one that has ended a stream."""
        for line, repeats in Counter(self._lines()).items():
            if self._verbose:
                print(line, file=sys.stderr)
            if not (entry := _ENTRY.search(line)) or _ROUTINE.search(line):
                continue
            block, level, text = entry.groups()
            if block.startswith("tizx.") and (level != "warning" or "radio" not in block):
                continue  # our commands report what our blocks find
            if _THREAD.match(text) or repeats >= _PERSISTENT:
                raise OSError(f"the radio's driver failed: {_THREAD.sub('', text)}")
            if text not in self._shown and not self._verbose:
                self._shown.add(text)
                warnings.warn(text, stacklevel=1)

    def _lines(self) -> list[str]:
        if self._pipe is None:
            return []
        ctypes.CDLL(None).fflush(None)
        with suppress(BlockingIOError):
            self._rest += os.read(self._pipe, 1 << 16).decode(errors="replace")
        *lines, self._rest = self._rest.split("\n")
        if not self._rest.strip("OU"):
            self.overflows += self._rest.count("O")
            self._rest = ""
        return lines


driver_log = DriverLog()
