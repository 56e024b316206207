"""A UDP socket whose datagrams cross the link."""

import socket
import struct
import sys
from contextlib import suppress
from typing import Any

_BUFFER_BYTES = 1 << 20  # for what arrives while a burst is sent
_SO_MEMINFO, _DROPS = 55, struct.Struct("32xI")  # from asm/socket.h and linux/sock_diag.h


class UdpRelay:
    """Listens at `listen`. What the link delivers goes to `target`, or else to whoever sent the
    latest datagram. Both are [HOST:]PORT, and the host is 127.0.0.1 unless given."""

    def __init__(self, listen: str, target: str | None) -> None:
        family, address = _resolved("--udp", listen, socket.AF_UNSPEC)
        self._target = _resolved("--udp-to", target, family)[1] if target else None
        self._follows = not target
        own = ("127.0.0.1", "::1") if address[0] in ("0.0.0.0", "::") else address[:1]
        if self._target and self._target[0] in own and self._target[1] == address[1]:
            raise ValueError("--udp-to is this node's own port, so datagrams would only go back")
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise ValueError(f"cannot listen at --udp {listen} ({error.strerror})") from None
        self._socket.setblocking(False)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self.description = f"listening for datagrams at {address[0]}, port {address[1]}"

    def read(self) -> tuple[bytes, None] | None:
        """A datagram to be sent, or None if there is none now. All are of one flow."""
        try:
            datagram, sender = self._socket.recvfrom(1 << 16)
        except (BlockingIOError, ConnectionError):  # Windows tells here of a target that was away
            return None
        self._target = sender if self._follows else self._target
        return datagram, None

    def write(self, datagram: bytes) -> bool:
        """False if it has nowhere to go."""
        try:
            return bool(self._target) and self._socket.sendto(datagram, self._target or ()) >= 0
        except OSError:
            return False

    def dropped(self) -> int:
        """Datagrams that overflowed the socket's buffer. Only Linux tells."""
        with suppress(OSError, struct.error):
            if sys.platform == "linux":
                said = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _DROPS.size)
                return int(_DROPS.unpack(said)[0])
        return 0

    def close(self) -> None:
        self._socket.close()


def _resolved(option: str, text: str, family: int) -> tuple[int, Any]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 1 << 16):
        raise ValueError(
            f"{option} takes [HOST:]PORT, with a port from 1 to 65,535, not {text!a:.60}"
        )
    host = host.strip("[]") or ("::1" if family == socket.AF_INET6 else "127.0.0.1")
    try:
        found = socket.getaddrinfo(host, int(port), family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise ValueError(f"{option}: no address is known for {host!a:.60}") from None
    first = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return first[0], first[4]
