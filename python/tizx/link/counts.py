"""What became of the bursts that a receiver has seen."""

from .reception import Reception


class Counts(dict[str, int]):
    """Each burst adds to one count. Besides, `missed` sums the gaps in the sequence numbers."""

    def __init__(self, user: int = 0) -> None:
        names = (
            "packets",
            "bad_crcs",
            "cut_off",
            "missed",
            "bad_headers",
            "soundings",
            "other_users",
            "frame_bursts",
        )
        super().__init__(dict.fromkeys(names, 0))
        self._user = user
        self._expected: int | None = None

    def add(self, reception: Reception) -> bool:
        """Counts a burst. True if it is a good packet for this user."""
        header, outcome = reception.header, reception.outcome
        if header is not None and not header.sounding:
            if header.user != self._user:
                outcome = "other_users"
            else:
                gap = 0 if self._expected is None else (header.sequence - self._expected) % 2**16
                self["missed"] += gap if gap < 2**15 else 0  # a step back is a restart
                self._expected = header.sequence + 1
        self[outcome] += 1
        return outcome == "packets"
