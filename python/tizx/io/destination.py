"""Where `rx` puts a file, or as much of it as arrived."""

import itertools
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..link.transfer import Transfer
from .earlier_part import EarlierPart

_MAX_SHOWN = 1 << 20


class Destination:
    """A file is replaced in one step, and only by a whole one. A pipe or a device is written to."""

    def __init__(self, name: str) -> None:
        self._piped = name == "-"
        self._path = Path("tizx-rx" if self._piped else name)
        if self._path.is_dir():
            raise ValueError(f"{self._path} is a folder")
        self._streamed = self._piped or (self._path.exists() and not self._path.is_file())
        self.part = (Path() if self._streamed else self._path.parent) / f"{self._path.name}.part"
        self._folder = (
            Path(tempfile.gettempdir()) if self._streamed else self._path.resolve().parent
        )
        if not self._folder.is_dir():
            raise ValueError(f"there is no folder {self._folder}")
        if not os.access(self._folder, os.W_OK):
            raise ValueError(f"cannot write to the folder {self._folder}")
        self._earlier = EarlierPart(self.part)
        self.resume, self.complete = self._earlier.resume, self._earlier.complete
        self.paths = [self._path, self.part, self._earlier.notes]

    @contextmanager
    def scratch(self) -> Iterator[Callable[[], IO[bytes]]]:
        """Makes files that vanish when they are closed."""
        files: list[IO[bytes]] = []

        def new_file() -> IO[bytes]:
            files[:] = [file for file in files if not file.closed]
            files.append(tempfile.NamedTemporaryFile(prefix=".tizx-", dir=self._folder))
            return files[-1]

        try:
            yield new_file
        finally:
            for file in files:
                with suppress(FileNotFoundError):  # the one that `save` moved
                    file.close()

    def save(self, transfer: Transfer, *, whole: bool) -> None:
        transfer.file.truncate(transfer.size)
        transfer.file.seek(0)
        hidden = whole and self._piped and sys.stdout.isatty() and not _is_text(transfer)
        self._earlier.supersede(transfer, whole)
        if whole and self._streamed and not hidden:
            with open(
                sys.stdout.fileno() if self._piped else self._path, "wb", closefd=not self._piped
            ) as out:
                shutil.copyfileobj(transfer.file, out)
            return
        mask = os.umask(0)
        os.umask(mask)
        os.chmod(transfer.file.name, 0o666 & ~mask)  # scratch files are private
        if not self._streamed and self._path.exists():
            shutil.copymode(self._path, transfer.file.name)
        if hidden:
            kept = next(
                p for n in itertools.count() if not (p := Path(f"tizx-rx{n or ''}.bin")).exists()
            )
            shutil.move(transfer.file.name, kept)
            raise ValueError(f"the file is not text, so it is in {kept} and not on the terminal")
        shutil.move(transfer.file.name, self._path.resolve() if whole else self.part)


def _is_text(transfer: Transfer) -> bool:
    """Whether a terminal would only show it. Escape sequences from the air would be commands."""
    data = transfer.file.read(_MAX_SHOWN + 1)
    transfer.file.seek(0)
    try:
        return len(data) <= _MAX_SHOWN and re.sub(r"\r?\n|\t", "", data.decode()).isprintable()
    except UnicodeDecodeError:
        return False
