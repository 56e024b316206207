"""The packet link: bursts that carry their own synchronisation. It needs no GNU Radio."""

from .receiver import Receiver
from .reception import Reception
from .transmitter import Transmitter

__all__ = ["Receiver", "Reception", "Transmitter"]
