"""Users' reports from other hosts."""

import threading

import pmt

from ...io.sockets import REPORT_ADDRESS, open_socket
from ...link.format.report import MAX_BYTES, Report
from ..common.base import Block, make_pdu


class report_receiver(Block):
    """Takes reports from any number of `report_sender` blocks, and passes on the valid ones.

    Message `out`: reports for `base_station`.

    Args:
        address: where to listen. Reports are not authenticated, so open this to other hosts
            (tcp://*:5577) only on a network that you trust.
    """

    def __init__(self, address: str = REPORT_ADDRESS) -> None:
        super().__init__("report_receiver", [], [])
        self._address = address
        self._open()
        self._stopping = threading.Event()
        self._counts = {"reports": 0, "bad_reports": 0}
        self.message_port_register_out(pmt.intern("out"))

    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    def start(self) -> bool:
        if self._socket.closed:
            self._open()
        self._stopping.clear()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        return super().start()

    def stop(self) -> bool:
        self._stopping.set()
        self._thread.join()
        self._socket.close()
        return super().stop()

    def _open(self) -> None:
        self._socket = open_socket("PULL", self._address, bind=True, MAXMSGSIZE=MAX_BYTES)

    def _listen(self) -> None:
        while not self._stopping.is_set():
            if not self._socket.poll(50):
                continue
            try:
                self.publish("out", make_pdu(Report.unpack(self._socket.recv()).pack()))
                self._counts["reports"] += 1
            except ValueError as error:
                self._counts["bad_reports"] += 1
                if self._counts["bad_reports"].bit_count() == 1:
                    self.log.warn(f"ignored a report: {error}")
