"""A comparator's signs to PDUs."""

from collections.abc import Callable

import numpy as np

from ...link import ComparatorReceiver, Reception
from ...phy import checks
from ..link.packet_receiver import PacketReceiver


class comparator_rx(PacketReceiver):
    """Decodes packets from the signs of a free-running comparator at an IF, which it finds.

    Input: floats from one comparator, or complex from two. A value above 0 counts as positive.
    Messages `out` and `status`: as from `packet_rx`. `carrier_offset` is from the IF that it found.
    A packet leaves about 250 symbols after its end, so let a file end with that much silence.

    Args:
        samp_rate: of the signs, in Hz.
        sps: signs per symbol, from 4 to 2,048. It need not be whole.
        comparators: 1, or 2 for I and Q.
        user, observer: as for `packet_rx`.
    """

    def __init__(
        self,
        *,
        samp_rate: float = 8e6,
        sps: float = 48,
        comparators: int = 1,
        user: int = 0,
        observer: Callable[[Reception], None] | None = None,
    ) -> None:
        item = np.float32 if checks.integer("comparators", comparators, 1, 2) == 1 else np.complex64
        self._signs = ComparatorReceiver(sps)
        super().__init__("comparator_rx", self._signs, item, samp_rate, user, observer=observer)

    def found(self) -> dict[str, object]:
        """`if_freq` in Hz as the signs show it, `inverted`, and `front_end`, which is "narrow" or
        "wide". Empty until a header has passed."""
        if not (lock := self._signs.lock):
            return {}
        if_freq = lock.frequency * self._rate / self._signs.sps
        return {"if_freq": if_freq, "inverted": lock.inverted, "front_end": lock.front_end}
