"""A window for a packet link."""

from ...link.format.header import MAX_USERS
from ...phy import checks
from .link_readings import LinkReadings
from .monitor import Inbox, needing_qt


class link_monitor(Inbox):
    """Shows whether a packet link works, and what it costs.

    A packet is delivered, or has failed its check, or is lost: then only a gap in the sequence
    numbers shows it, once a later one arrives. Those that a wired sender drops are lost too. The
    window also has throughput, Es/N0, the offsets of carrier and clock, and warnings, among them
    those that any other TI ZX block logs.

    Message `status`: from `packet_rx`. Wire that of `packet_tx` or `base_station` here too, for
    the sender's side.

    Args:
        name: the window's heading.
        user: the address whose status it shows.
        full_scale: the sample value at which the receiver clips, for a warning. None has no limit.
        plots: adds the last 30 seconds of packets and Es/N0.

    Attributes:
        widget: the Qt widget, to be put in a window.
    """

    def __init__(
        self, name: str = "", *, user: int = 0, full_scale: float | None = 1.0, plots: bool = True
    ) -> None:
        super().__init__("link_monitor", checks.integer("user", user, 0, MAX_USERS - 1))
        limit = None if full_scale is None else checks.positive("full_scale", full_scale)
        with needing_qt():
            from .link_view import LinkView

            self.widget = LinkView(name, LinkReadings(limit), self, plots)

    def shown(self) -> dict[str, str]:
        """The text of each figure in the window by its title, and of the `Warnings`."""
        return self.widget.shown()
