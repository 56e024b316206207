"""Samples to packets, with either kind of synchronisation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..phy import checks
from .reception import Job, Reception
from .sync.burst_detector import FullReceiver
from .sync.sign_receiver import OneBitReceiver

SYNC_MODES = ("full", "1bit")
MAX_SPS = 512
_PIECE = 1 << 17  # samples handled at once, which bounds the memory


class Receiver:
    """Finds bursts in a stream, and decodes each from its signs.

    It finds a carrier up to 0.8 symbol rates away, and then stays on it. That costs the 1-bit
    receiver the first burst or two. A pickled copy has the same settings, and starts a new stream.

    Args:
        sync: "full" synchronises on the samples, and "1bit" on their signs alone.
        sps: samples a symbol, from 2 to 512. It need not be whole.

    >>> from gnuradio.tizx.link import Transmitter
    >>> burst = Transmitter().burst(b"hello").samples
    >>> [reception.data for reception in Receiver(sync="1bit").feed(burst)]
    [b'hello']
    """

    def __init__(self, *, sync: str = "full", sps: float = 6) -> None:
        if sync not in SYNC_MODES:
            raise ValueError(f"sync must be 'full' or '1bit', not {sync!r}")
        self.sps = checked_sps(sps)
        self._inner = FullReceiver(self.sps) if sync == "full" else OneBitReceiver(self.sps)
        self._made_by = partial(type(self), sync=sync, sps=self.sps)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._made_by, ()

    def feed(self, samples: ArrayLike) -> list[Reception]:
        """The bursts that end within `samples`. NaN and infinity count as zero."""
        return [job() for job in self.jobs(samples)]

    def jobs(self, samples: ArrayLike) -> list[Job]:
        """Like `feed`, but leaves the decoding to be run on any thread."""
        return [job for piece in pieces(samples) for job in self._inner.push(piece)]

    def unfinished(self) -> list[Reception]:
        """The burst that would be cut off if the stream ended here, if there is one."""
        return self._inner.unfinished()


def checked_sps(sps: float) -> float:
    return checks.real("samples a symbol", sps, 2, MAX_SPS)


def pieces(samples: ArrayLike) -> Iterator[np.ndarray]:
    """Copies of a handy size, in which all values are finite."""
    samples = np.ravel(samples)
    for start in range(0, len(samples), _PIECE):
        yield _kernels.sanitised(samples[start : start + _PIECE])
