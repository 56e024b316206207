"""A user's side of the closed loop: what it answers to a sounding."""

from dataclasses import replace

from .format.report import Report
from .format.tally import Tally
from .reception import Reception


class Reporter:
    def __init__(self, user: int) -> None:
        self._user, self._tally = user, Tally()

    def answer(self, reception: Reception) -> Report | None:
        """Takes every burst. A sounding's report also tells of the packets since the last."""
        header = reception.header
        if reception.report:
            return replace(reception.report, user=self._user, tally=self._tally.take())
        if header and header.user == self._user and reception.air is not None:
            self._tally.add(header.sequence, reception.air, reception.data is not None)
        return None
