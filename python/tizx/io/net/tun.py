"""A TUN interface of Linux, through which the kernel's IP packets pass."""

import errno
import ipaddress
import os
import socket
import struct
import sys

from .ip import flow_of

MTU = 1500

# From linux/if_tun.h, linux/sockios.h and linux/if.h.
_TUNSETIFF, _TUN_WITHOUT_HEADER = 0x400454CA, 0x0001 | 0x1000
_SIOCSIFFLAGS, _SIOCSIFADDR, _SIOCSIFNETMASK, _SIOCSIFMTU = 0x8914, 0x8916, 0x891C, 0x8922
_UP = 0x1
_REQUEST = struct.Struct("16s24s")  # a name and a value

Interface = ipaddress.IPv4Interface | ipaddress.IPv6Interface


class Tun:
    """Has `address` and is up, until it is closed."""

    def __init__(self, address: str) -> None:
        chosen = _parsed(address)
        if sys.platform != "linux":
            raise ValueError("--address needs Linux: use --udp")
        try:
            self._device = open("/dev/net/tun", "r+b", buffering=0)
            os.set_blocking(self._device.fileno(), False)
            flags = struct.pack("H", _TUN_WITHOUT_HEADER)
            self.name = _control(self._device.fileno(), _TUNSETIFF, "tizx%d", flags)
            _configure(self.name, chosen)
        except OSError as error:
            if error.errno in (errno.EPERM, errno.EACCES):
                raise ValueError("--address needs root, or CAP_NET_ADMIN: else use --udp") from None
            raise ValueError(
                f"no TUN interface can be made ({error.strerror}): try --udp"
            ) from None
        self.description = f"{self.name} has the address {chosen}"

    def read(self) -> tuple[bytes, bytes] | None:
        """A packet to be sent and its flow, or None if there is none now."""
        try:
            packet = self._device.read(1 << 16)
        except OSError:
            raise OSError(f"the interface {self.name} is gone") from None
        return (packet, flow_of(packet)) if packet else None

    def write(self, packet: bytes) -> bool:
        """False if the kernel refuses it, as it does anything but IP."""
        try:
            return bool(self._device.write(packet))
        except OSError:
            return False

    def close(self) -> None:
        self._device.close()


def _parsed(address: str) -> Interface:
    try:
        chosen = ipaddress.ip_interface(address)
    except ValueError:
        chosen = None
    if not chosen or "/" not in address or chosen.ip.is_multicast or chosen.ip.is_unspecified:
        raise ValueError(f"--address takes IP/PREFIX, as in 10.9.0.1/24, not {address!a:.60}")
    return chosen


def _configure(name: str, chosen: Interface) -> None:
    import fcntl

    family = socket.AF_INET if chosen.version == 4 else socket.AF_INET6
    with socket.socket(family, socket.SOCK_DGRAM) as handle:
        _control(handle.fileno(), _SIOCSIFMTU, name, struct.pack("i", MTU))
        _control(handle.fileno(), _SIOCSIFFLAGS, name, struct.pack("H", _UP))
        if family == socket.AF_INET6:
            fields = chosen.ip.packed, chosen.network.prefixlen, socket.if_nametoindex(name)
            fcntl.ioctl(handle, _SIOCSIFADDR, struct.pack("16sIi", *fields))
            return
        for request, value in (_SIOCSIFADDR, chosen.ip), (_SIOCSIFNETMASK, chosen.netmask):
            _control(handle.fileno(), request, name, struct.pack("H2x4s", family, value.packed))


def _control(descriptor: int, request: int, name: str, value: bytes) -> str:
    """Gives the interface's name, as the kernel has completed it."""
    import fcntl

    answer = fcntl.ioctl(descriptor, request, _REQUEST.pack(name.encode(), value))
    return str(_REQUEST.unpack(answer)[0].split(b"\0")[0].decode())
