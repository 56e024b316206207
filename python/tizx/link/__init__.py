"""The packet link: bursts that carry their own synchronisation. It needs no GNU Radio."""

from .free_running.front_end import ComparatorFrontEnd
from .free_running.receiver import ComparatorReceiver
from .net.node import Node
from .receiver import Receiver
from .reception import Reception
from .transmitter import Transmitter

__all__ = [
    "ComparatorFrontEnd",
    "ComparatorReceiver",
    "Node",
    "Receiver",
    "Reception",
    "Transmitter",
]
