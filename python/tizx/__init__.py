"""Time-instance zero-crossing (TI ZX) modulation for receivers with 1-bit ADCs.

The GNU Radio blocks are attributes of this package, and so is `FrameBlock`, the base class for
your own. `phy` is the paper as a library, `link` the packet link, `experiments` the Monte Carlo
runs, and `tags` names the stream tags; those four need no GNU Radio.
"""

import importlib
from typing import Any

__version__ = "1.0.0"

_LIBRARIES = ["phy", "link", "experiments", "tags"]
_FOLDERS = {
    "chain": "mapper qos_precoder zf_precoder space_time_precoder mimo_channel one_bit_adc "
    "hamming_detector soft_detector error_rate shaper unshaper",
    "link": "burst_framer burst_sync sounder packet_tx packet_rx base_station report_sender "
    "report_receiver arq_node",
    "free_running": "comparator comparator_rx",
    "devices": "radio_sink radio_source",
    "display": "chain_monitor link_monitor",
}
_MODULES = {"FrameBlock": "chain.frame_block"} | {
    name: f"{folder}.{name}" for folder, names in _FOLDERS.items() for name in names.split()
}
__all__ = [*_LIBRARIES, *_MODULES]


def __getattr__(name: str) -> Any:
    # On demand, so that the libraries and `tizx doctor` work where the runtime does not.
    if name in _LIBRARIES:
        return importlib.import_module(f".{name}", __name__)
    if name in _MODULES:
        return getattr(importlib.import_module(f".blocks.{_MODULES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
