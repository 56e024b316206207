"""ZeroMQ sockets that carry plain bytes."""

import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, cast

from .captures.pmt_bytes import value_at

REPORT_ADDRESS = "tcp://127.0.0.1:5577"

_TAG_MAGIC = b"\xf0\x5f\x01"  # 0x5FF0, and version 1
_TAG_HEADER = struct.Struct("<3sQQ")  # then the first sample's offset, and the number of tags


def open_socket(kind: str, address: str, *, bind: bool, **options: int) -> Any:
    """`kind` and `options` are ZeroMQ's names. A bad address raises ValueError."""
    import zmq

    socket: Any = zmq.Context.instance().socket(getattr(zmq, kind))
    try:
        for name, value in {"LINGER": 0, **options}.items():
            socket.setsockopt(getattr(zmq, name), value)
        (socket.bind if bind else socket.connect)(address)
    except zmq.ZMQError as error:
        socket.close()
        cause = zmq.strerror(error.errno or 0)
        raise ValueError(
            f"cannot use the ZeroMQ address '{address}' ({cause}); one looks like {REPORT_ADDRESS}"
        ) from None
    return socket


def messages(address: str, stack: ExitStack, *, endless: bool = False) -> Iterator[bytes]:
    """The samples from a PUSH or PUB socket, such as GNU Radio's sinks, as bytes. An empty
    message ends them, unless they are `endless`. An empty block means that the sender is idle."""
    import zmq

    # Only the socket of the matching kind gets past ZeroMQ's handshake.
    limits = dict(RCVHWM=16, MAXMSGSIZE=1 << 26)
    pull = stack.enter_context(open_socket("PULL", address, bind=False, **limits))
    sub = stack.enter_context(open_socket("SUB", address, bind=False, **limits | {"RCVHWM": 1000}))
    sub.subscribe(b"")

    def receive() -> Iterator[bytes]:
        tagged, sockets = None, [pull, sub]
        while True:
            ready = zmq.select(sockets, [], [], cast(int, 0.2))[0]  # some stubs refuse a float
            if not ready:
                yield b""
                continue
            message = ready[0].recv_multipart()[-1]  # a topic may come first
            if not message:
                if endless:
                    continue
                return
            if tagged is None:
                tagged, sockets = message.startswith(_TAG_MAGIC), ready[:1]
                (sub if ready[0] is pull else pull).close()  # or it would try again and again
            yield without_tags(message) if tagged else message

    return receive()


def without_tags(message: bytes) -> bytes:
    """Takes off the header that a sink with `pass_tags` puts before its samples."""
    if len(message) < _TAG_HEADER.size or not message.startswith(_TAG_MAGIC):
        raise ValueError("a header from GNU Radio is damaged")
    offset = _TAG_HEADER.size
    for _ in range(_TAG_HEADER.unpack_from(message)[2]):
        offset += 8  # where the tag lies
        for _ in "key", "value", "source":
            offset = value_at(message, offset)[1]
    return message[offset:]


def offer(socket: Any, message: bytes) -> bool:
    """Sends `message` if that takes no wait. Even after a poll, the reader may have just left."""
    import zmq

    try:
        socket.send(message, zmq.NOBLOCK)
    except zmq.Again:
        return False
    return True


@contextmanager
def pushing(address: str) -> Iterator[Callable[[bytes], None]]:
    """A function that sends to one reader, from when that comes until it leaves."""
    import zmq
    from zmq.utils.monitor import recv_monitor_message

    with open_socket("PUSH", address, bind=True, SNDHWM=16) as socket:
        with socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED) as monitor:
            connections, joined = 0, False

            def send(message: bytes) -> None:
                nonlocal connections, joined
                while not (socket.poll(100, zmq.POLLOUT) and offer(socket, message)):
                    while monitor.poll(0):  # a socket of the wrong kind comes and goes too
                        accepted = recv_monitor_message(monitor)["event"] == zmq.EVENT_ACCEPTED
                        connections += 1 if accepted else -1
                    if joined and connections <= 0:
                        raise BrokenPipeError
                joined = True

            yield send
            send(b"")  # the end
            socket.disable_monitor()
        socket.close(linger=-1)
    socket.context.term()  # waits for the reader
