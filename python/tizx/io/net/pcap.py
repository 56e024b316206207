"""Received packets in libpcap's format, for Wireshark."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import ip

PORT = 52001  # of the UDP header that anything but IP is given

_RAW_IP = 101
_FILE_HEADER = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 0xFFFF, _RAW_IP)

Record = Callable[[bytes, float], None]  # a packet, and its time in seconds since 1970


@contextmanager
def recording(path: Path | None) -> Iterator[Record]:
    """Each packet is written at once, so that the file can be read as it grows, or be a FIFO."""
    if path is None:
        yield lambda packet, seconds: None
        return
    if str(path) == "-":
        raise ValueError("--pcap needs a file, or for a live view a FIFO from mkfifo")
    with path.open("wb", buffering=0) as file:

        def write(data: bytes) -> None:
            while data:
                data = data[file.write(data) :]

        def record(packet: bytes, seconds: float) -> None:
            packet = packet if ip.is_ip(packet) else ip.in_udp(packet, PORT)
            whole, micro = divmod(round(seconds * 1e6), 10**6)
            write(struct.pack("<4I", whole % 2**32, micro, len(packet), len(packet)) + packet)

        write(_FILE_HEADER)
        yield record
