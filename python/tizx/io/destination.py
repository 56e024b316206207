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
    """A file is replaced in one step, and only by a whole one. A pipe or a device is written to.
    What cannot be put in its place goes to a folder that can be written."""

    def __init__(self, name: str) -> None:
        self._piped = name == "-"
        self._path = Path("tizx-rx" if self._piped else name)
        if self._path.is_dir():
            raise ValueError(f"{self._path} is a folder")
        self._streamed = self._piped or (self._path.exists() and not self._path.is_file())
        if not (
            beside := self._path.parent if self._streamed else self._path.resolve().parent
        ).is_dir():
            raise ValueError(f"there is no folder {beside}")
        if not (self._streamed or os.access(beside, os.W_OK)):
            if not os.access(self._path, os.W_OK):
                raise ValueError(f"cannot write to the folder {beside}")
            self._streamed = True  # the file itself can be written
        self._folder = spare_folder() if self._streamed else beside
        self.part = (
            self._folder if self._streamed else self._path.parent
        ) / f"{self._path.name}.part"
        self._earlier = EarlierPart(self.part)
        self.resume, self.complete = self._earlier.resume, self._earlier.complete
        self.paths = [self._path, self.part, self._earlier.notes]

    @contextmanager
    def scratch(self) -> Iterator[Callable[[], IO[bytes]]]:
        """Makes files that vanish when they are closed."""
        files: list[IO[bytes]] = []

        def new_file() -> IO[bytes]:
            files[:] = [file for file in files if not file.closed]
            try:
                files.append(tempfile.NamedTemporaryFile(prefix=".tizx-", dir=self._folder))
            except OSError:  # it has changed since we began to listen
                files.append(tempfile.NamedTemporaryFile(prefix=".tizx-", dir=spare_folder()))
            return files[-1]

        try:
            yield new_file
        finally:
            for file in files:
                with suppress(FileNotFoundError):  # the one that `save` moved
                    file.close()

    def save(self, transfer: Transfer, *, whole: bool) -> None:
        try:
            self._save(transfer, whole)
        except BrokenPipeError:
            raise
        except OSError as error:
            kept = _kept(transfer, f"{self._path.name}{'' if whole else '.part'}")
            cause = f"cannot write {self._path if whole else self.part} ({error.strerror})"
            raise ValueError(f"{cause}, so what arrived is in {kept}") from None

    def _save(self, transfer: Transfer, whole: bool) -> None:
        transfer.file.truncate(transfer.size)
        transfer.file.seek(0)
        if whole and self._piped and sys.stdout.isatty() and not _is_text(transfer):
            kept = _kept(transfer, "tizx-rx.bin")
            self._earlier.supersede(transfer, whole)
            raise ValueError(f"the file is not text, so it is in {kept} and not on the terminal")
        if whole and self._streamed:
            with open(
                sys.stdout.fileno() if self._piped else self._path, "wb", closefd=not self._piped
            ) as out:
                shutil.copyfileobj(transfer.file, out)
            self._earlier.supersede(transfer, whole)
            return
        self._earlier.supersede(transfer, whole)
        mask = os.umask(0)
        os.umask(mask)
        os.chmod(transfer.file.name, 0o666 & ~mask)  # scratch files are private
        if not self._streamed and self._path.exists():
            shutil.copymode(self._path, transfer.file.name)
        shutil.move(transfer.file.name, self._path.resolve() if whole else self.part)


def spare_folder() -> Path:
    """The current folder if it can be written, or else the user's home, or the temporary one."""
    for folder in Path(), Path(os.path.expanduser("~")):
        with suppress(OSError), tempfile.TemporaryFile(dir=folder):
            return folder
    return Path(tempfile.gettempdir())


def _kept(transfer: Transfer, name: str) -> Path:
    """Copies it to a new file, in the first folder that takes it."""
    stem, suffix = os.path.splitext(name)
    for folder in spare_folder(), Path(tempfile.gettempdir()):
        paths = (folder / f"{stem}{number or ''}{suffix}" for number in itertools.count())
        path = next(path for path in paths if not os.path.lexists(path))
        try:
            with path.open("xb") as out:
                transfer.file.seek(0)
                shutil.copyfileobj(transfer.file, out)
            return path
        except OSError as error:
            failure = error
            with suppress(OSError):
                path.unlink()
    raise failure


def _is_text(transfer: Transfer) -> bool:
    """Whether a terminal would only show it. Escape sequences from the air would be commands."""
    data = transfer.file.read(_MAX_SHOWN + 1)
    transfer.file.seek(0)
    try:
        return len(data) <= _MAX_SHOWN and re.sub(r"\r?\n|\t", "", data.decode()).isprintable()
    except UnicodeDecodeError:
        return False
