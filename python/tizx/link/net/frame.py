"""The two-way link's frame, which is one burst's payload. docs/format.md is the specification."""

import struct
from typing import NamedTuple

from ..format.header import MAX_PAYLOAD

VERSION = 1
MODULUS = 1 << 16  # of frame numbers and sequence numbers
WINDOW = 64  # blocks that may be under way
LENGTH_BYTES = 2  # before each packet

_MAGIC = b"N"
_HEADER = struct.Struct(">cBBIIHHHHQBH")
_POLL = 1
_SNR_STEP_DB = 0.25

HEADER_BYTES = _HEADER.size
MAX_PACKET = MAX_PAYLOAD - HEADER_BYTES - LENGTH_BYTES


class OtherVersion(ValueError):
    pass


class Frame(NamedTuple):
    """It always reports on the other direction, and may carry one block of packets."""

    session: int  # drawn by the sender as it starts, and never 0
    peer: int = 0  # the session that it has heard, to which the rest refers
    poll: bool = False  # asks for a frame in return, as a block does
    number: int = 0  # counts the sender's frames
    heard: int = 0  # the number of the latest that it received
    base: int = 0  # its oldest block that is not yet acknowledged
    expected: int = 0  # the first block that it lacks
    received: int = 0  # bit k is set if it has block expected + 1 + k
    snr_db: float = 0.0  # the Es/N0 at which it hears its peer
    sequence: int = 0  # of this block
    packets: tuple[bytes, ...] = ()

    def pack(self) -> bytes:
        counters = (n % MODULUS for n in (self.number, self.heard, self.base, self.expected))
        snr = min(max(round(self.snr_db / _SNR_STEP_DB), 0), 255)
        start = _MAGIC, VERSION, _POLL * self.poll, self.session, self.peer
        header = _HEADER.pack(*start, *counters, self.received, snr, self.sequence % MODULUS)
        return header + b"".join(len(p).to_bytes(LENGTH_BYTES, "big") + p for p in self.packets)

    @classmethod
    def unpack(cls, data: bytes) -> "Frame":
        """Raises ValueError for anything but a whole frame of this version."""
        if not (HEADER_BYTES <= len(data) <= MAX_PAYLOAD and data.startswith(_MAGIC)):
            raise ValueError("this is no frame of a two-way link")
        _, version, flags, session, peer, *reports, snr, sequence = _HEADER.unpack_from(data)
        if version != VERSION:
            raise OtherVersion(f"a frame has version {version}, and this release reads {VERSION}")
        packets, at = [], HEADER_BYTES
        while at < len(data):
            start = at + LENGTH_BYTES
            at = start + int.from_bytes(data[at:start], "big")
            packets.append(data[start:at])
        if at > len(data) or not session:
            raise ValueError("a frame is malformed")
        number, heard, base, expected, received = reports
        report = heard, base, expected, received, snr * _SNR_STEP_DB
        return cls(session, peer, bool(flags & _POLL), number, *report, sequence, tuple(packets))
