"""A file in packets. Each says which file it belongs to, how long that is, and where it goes."""

import bisect
import hashlib
import struct
from collections.abc import Callable, Iterator
from typing import IO

from ..phy import checks
from .format.header import MAX_PAYLOAD

FORMAT_VERSION = 1
MAX_FILE_BYTES = 2**32 - 1
_MAX_TRANSFERS = 16

# Version, the start of the file's SHA-256, its size, and this packet's offset.
_PREFIX = struct.Struct(">B8sII")


class Sender:
    """Cuts a seekable `file` into packets of `packet_bytes`, 17 of which are the prefix."""

    def __init__(self, file: IO[bytes], packet_bytes: int) -> None:
        size = checks.integer("--packet-bytes", packet_bytes, _PREFIX.size + 1, MAX_PAYLOAD)
        self._file, self._step = file, size - _PREFIX.size
        self.size = file.seek(0, 2)
        if self.size > MAX_FILE_BYTES:
            raise ValueError(f"a file has at most {MAX_FILE_BYTES:,} bytes, not {self.size:,}")
        self._name = name_of(file)
        self._offsets = range(0, max(self.size, 1), self._step)

    def __len__(self) -> int:
        return len(self._offsets)

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        for offset in self._offsets:
            yield _PREFIX.pack(FORMAT_VERSION, self._name, self.size, offset) + self._file.read(
                self._step
            )


class Transfer:
    """One file as it arrives. Gaps are holes, which take no room on disk."""

    def __init__(self, name: bytes, size: int, file: IO[bytes]) -> None:
        self.size, self.file, self.name = size, file, name
        self._edges: list[int] = []  # start, end, start, end, ... of what has arrived
        self.received = 0

    def add(self, offset: int, data: bytes) -> None:
        if not data:
            return
        self.file.seek(offset)
        self.file.write(data)
        end, edges = offset + len(data), self._edges
        first, last = bisect.bisect_left(edges, offset), bisect.bisect_right(edges, end)
        touched = edges[first - first % 2 : last + last % 2]
        merged = [min(touched[:1] + [offset]), max(touched[-1:] + [end])]
        self.received += merged[1] - merged[0] - sum(touched[1::2]) + sum(touched[::2])
        edges[first - first % 2 : last + last % 2] = merged

    def arrived(self) -> list[tuple[int, int]]:
        """The ranges that are here, each from its first byte to after its last."""
        return list(zip(self._edges[::2], self._edges[1::2]))

    def missing(self) -> list[tuple[int, int]]:
        """The ranges that are not."""
        edges = [0, *self._edges, self.size]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if start < end]

    def verify(self) -> bool:
        """Whether the file is whole. If all of it is here and wrong, it starts afresh."""
        if self.received < self.size:
            return False
        if name_of(self.file) == self.name:
            return True
        self._edges, self.received = [], 0
        return False


class Assembler:
    """Sorts packets into transfers, until one is whole.

    Args:
        new_file: makes a scratch file for a transfer.
        resume: is given each new transfer, to add what an earlier run got of it.
        max_bytes: transfers that claim to be larger are refused.
    """

    def __init__(
        self,
        new_file: Callable[[], IO[bytes]],
        max_bytes: int,
        resume: Callable[[Transfer], None] = lambda transfer: None,
    ) -> None:
        self._new_file, self._resume = new_file, resume
        self._max_bytes = checks.integer("--max-bytes", max_bytes, 0, MAX_FILE_BYTES)
        self.transfers: dict[tuple[bytes, int], Transfer] = {}
        self.whole: Transfer | None = None
        self.refused_size: int | None = None
        self.foreign = 0  # packets that are no part of any file

    def add(self, packet: bytes) -> None:
        if self.whole:
            return
        version, name, size, offset = _PREFIX.unpack(packet[: _PREFIX.size].ljust(_PREFIX.size))
        data = packet[_PREFIX.size :]
        if len(packet) < _PREFIX.size or version != FORMAT_VERSION or offset + len(data) > size:
            self.foreign += 1
        elif size > self._max_bytes:
            self.refused_size = size
        else:
            transfer = self.transfers.get((name, size)) or self._start(name, size)
            transfer.add(offset, data)
            if transfer.verify():
                self.whole = transfer

    @property
    def best(self) -> Transfer | None:
        """The whole transfer, or else the one with the most bytes."""
        return self.whole or max(self.transfers.values(), key=lambda t: t.received, default=None)

    def _start(self, name: bytes, size: int) -> Transfer:
        if len(self.transfers) == _MAX_TRANSFERS:
            self.transfers.pop(
                min(self.transfers, key=lambda k: self.transfers[k].received)
            ).file.close()
        self.transfers[name, size] = Transfer(name, size, self._new_file())
        self._resume(self.transfers[name, size])
        return self.transfers[name, size]


def name_of(file: IO[bytes]) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    while block := file.read(1 << 20):
        digest.update(block)
    return digest.digest()[:8]
