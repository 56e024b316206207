"""A user's reports to another host."""

from typing import Any

from ...io.sockets import REPORT_ADDRESS, open_socket
from ...link.format.report import Report
from ..common.base import Block, pdu_bytes


class report_sender(Block):
    """Sends reports over ZeroMQ to a `report_receiver`. While that is away they are dropped.

    Message `in`: reports from `packet_rx`.

    Args:
        address: where the receiver listens.
    """

    def __init__(self, address: str = REPORT_ADDRESS) -> None:
        super().__init__("report_sender", [], [])
        # Only the newest report is worth delivering.
        self._socket = open_socket("PUSH", address, bind=False, CONFLATE=1, SNDTIMEO=0)
        self.listen("in", self._send)

    def _send(self, message: Any) -> None:
        self._socket.send(Report.unpack(pdu_bytes(message)).pack())
