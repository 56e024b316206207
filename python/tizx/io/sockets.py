"""ZeroMQ sockets that carry plain bytes."""

from typing import Any

REPORT_ADDRESS = "tcp://127.0.0.1:5577"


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
        cause = zmq.strerror(error.errno)
        raise ValueError(
            f"cannot use the ZeroMQ address '{address}' ({cause}); one looks like {REPORT_ADDRESS}"
        ) from None
    return socket
