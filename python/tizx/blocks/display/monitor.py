"""What both monitors share, short of Qt."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pmt

from ..common import lifetime
from ..common.base import Block

_USER, _STATUS = pmt.intern("user"), pmt.intern("status")


class Inbox(Block):
    """Keeps the latest status of each kind. They are converted only when a window wants them,
    since a link can send hundreds a second. With a `user`, those of other users are ignored."""

    def __init__(self, name: str, user: int | None = None) -> None:
        super().__init__(name, [], [])
        self._user = user
        self._lock = threading.Lock()
        self._latest: dict[tuple[str, int], Any] = {}
        self.listen("status", self._keep)
        self.set_msg_handler(pmt.intern("system"), self._outlast_senders)

    def collect(self) -> list[dict[str, Any]]:
        """The numbers in the messages that have arrived since the last call."""
        with self._lock:
            latest, self._latest = self._latest, {}
        return [
            {name: value for name, value in entries if isinstance(value, int | float | None)}
            for entries in (pmt.to_python(message).items() for message in latest.values())
        ]

    def _outlast_senders(self, done: Any) -> None:
        """GNU Radio would end us with the first of them, and a transmitter ends early."""
        if not any(map(self._hears, list(lifetime.running))):
            while not self.empty_p(_STATUS):
                self._on_status(self.delete_head_nowait(_STATUS))
            self.system_handler(done)

    def _hears(self, block: Block) -> bool:
        wire = pmt.cons(self.alias_pmt(), _STATUS)
        ends = (block.message_subscribers(pmt.intern(port)) for port in ("status", "counts"))
        return any(pmt.list_has(end, wire) for end in ends) and not block.detail().done()

    def _keep(self, message: Any) -> None:
        if not (pmt.is_dict(message) and pmt.is_pair(message) and pmt.is_pair(pmt.car(message))):
            raise ValueError("expected a dictionary: wire a status or counts port here")
        user = pmt.dict_ref(message, _USER, pmt.PMT_NIL)
        if self._user is None or pmt.is_null(user) or pmt.to_long(user) == self._user:
            with self._lock:  # a sender's dictionaries all start with the same key
                self._latest[str(pmt.caar(message)), pmt.length(message)] = message


@contextmanager
def needing_qt() -> Iterator[None]:
    """Around the making of a view. Qt itself would abort the process."""
    try:
        from PyQt5 import QtWidgets

        if not isinstance(QtWidgets.QApplication.instance(), QtWidgets.QApplication):
            raise ValueError(
                "a monitor needs a QApplication: in GRC, set Generate Options to QT GUI"
            )
        yield
    except ModuleNotFoundError as error:
        raise ImportError(
            f"a monitor needs {error.name}: `tizx doctor` names the package"
        ) from None
