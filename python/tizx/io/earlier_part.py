"""What an earlier `rx` left of a transfer: FILE.part, and beside it a note of what that holds."""

import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from ..link.transfer import Transfer, name_of

FORMAT_VERSION = 1
_MAX_NOTES_BYTES = 1 << 26
_BLOCK = 1 << 20


class EarlierPart:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.notes = path.with_name(path.name + ".json")
        self._absorbed: Transfer | None = None  # which has all that the part held

    def resume(self, transfer: Transfer) -> None:
        """Adds what the part holds, if it is of the same transfer and has not been changed."""
        try:
            with self.notes.open("rb") as file:
                notes = json.loads(file.read(_MAX_NOTES_BYTES))
            ranges = [(int(start), int(end)) for start, end in notes["received"]]
            edges = [0, *(edge for pair in ranges for edge in pair), transfer.size]
            if notes != {**notes, **_identity(transfer)} or edges != sorted(edges):
                return
            with self._path.open("rb") as part:
                if _crc(part, ranges) == notes["crc32"]:
                    for offset, data in _pieces(part, ranges):
                        transfer.add(offset, data)
                    self._absorbed = transfer
        except (OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return  # then it is kept as FILE.part.old

    def complete(self, transfer: Transfer) -> bool:
        """Tries a part that has no notes: if it fills every gap, the hash shows that."""
        if self._absorbed or not self._path.is_file() or self._path.stat().st_size != transfer.size:
            return False
        gaps = transfer.missing()
        with self._path.open("rb") as part:
            # Only bytes that are not zero are written, so that gaps stay holes.
            filled = [
                (at, len(data)) for at, data in _pieces(part, gaps) if _put(transfer, at, data)
            ]
        transfer.file.truncate(transfer.size)
        if name_of(transfer.file) != transfer.name:
            for offset, size in filled:
                transfer.file.seek(offset)
                transfer.file.write(bytes(size))
            return False
        for offset, data in _pieces(transfer.file, gaps):
            transfer.add(offset, data)
        self._absorbed = transfer
        return True

    def supersede(self, transfer: Transfer, whole: bool) -> None:
        """Clears the way for `transfer`, and takes notes of it unless it is whole."""
        if whole or self._absorbed is transfer:
            self._path.unlink(missing_ok=True)
        elif self._path.is_file() and self._path.stat().st_size:
            self._path.replace(f"{self._path}.old")  # it has other bytes
        self.notes.unlink(missing_ok=True)
        if not whole:
            ranges = transfer.arrived()
            notes = {
                **_identity(transfer),
                "received": ranges,
                "crc32": _crc(transfer.file, ranges),
            }
            self.notes.write_text(json.dumps(notes) + "\n")


def _identity(transfer: Transfer) -> dict[str, object]:
    return {"version": FORMAT_VERSION, "sha256_start": transfer.name.hex(), "size": transfer.size}


def _put(transfer: Transfer, offset: int, data: bytes) -> bool:
    transfer.file.seek(offset)
    return bool(data.strip(b"\0")) and transfer.file.write(data) > 0


def _pieces(file: IO[bytes], ranges: Iterable[tuple[int, int]]) -> Iterator[tuple[int, bytes]]:
    for start, end in ranges:
        for offset in range(start, end, _BLOCK):
            file.seek(offset)
            yield offset, file.read(min(_BLOCK, end - offset))


def _crc(file: IO[bytes], ranges: Iterable[tuple[int, int]]) -> int:
    crc = 0
    for _, data in _pieces(file, ranges):
        crc = zlib.crc32(data, crc)
    return crc
