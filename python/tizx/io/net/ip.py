"""The little of IP that a link needs to know."""

import struct

_PORTED = 6, 17  # TCP and UDP
_LOCALHOST = bytes([127, 0, 0, 1])


def is_ip(packet: bytes) -> bool:
    """Whether its version and its length field say so."""
    version = packet[0] >> 4 if len(packet) >= 20 else 0
    if version == 4:
        return int.from_bytes(packet[2:4], "big") == len(packet)
    return version == 6 and int.from_bytes(packet[4:6], "big") + 40 == len(packet)


def flow_of(packet: bytes) -> bytes:
    """The protocol, the addresses and any ports."""
    if not is_ip(packet):
        return b""
    if packet[0] >> 4 == 6:
        return packet[6:7] + packet[8 : 44 if packet[6] in _PORTED else 40]
    start, fragment = 4 * (packet[0] & 15), int.from_bytes(packet[6:8], "big") & 0x3FFF
    ports = packet[start : start + 4] if packet[9] in _PORTED and not fragment else b""
    return packet[9:10] + packet[12:20] + ports


def in_udp(data: bytes, port: int) -> bytes:
    """An IPv4 packet from and to `port` of 127.0.0.1."""
    header = struct.pack(">BxH4xBB2x4s4s", 0x45, 28 + len(data), 64, 17, _LOCALHOST, _LOCALHOST)
    checksum = 0xFFFF - sum(struct.unpack(">10H", header)) % 0xFFFF
    udp = struct.pack(">HHH2x", port, port, 8 + len(data))
    return header[:10] + checksum.to_bytes(2, "big") + header[12:] + udp + data
