"""Two nodes of `tizx net`, each in a network namespace of its own, and the air between them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from .channel import Channel

ADDRESSES = "10.9.0.1", "10.9.0.2"

_ROOT = os.geteuid() == 0


class Host(ExitStack):
    """A namespace with only loopback. What is started in it ends with it."""

    def __init__(self) -> None:
        super().__init__()
        holder = "unshare", "-n" if _ROOT else "-rn", "sh", "-c", "ip link set lo up && echo && cat"
        process = self._kept(
            subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        if not (process.stdout and process.stdout.readline()):
            self.close()
            raise OSError("no network namespace can be made here")
        as_user = [] if _ROOT else ["-U", "--preserve-credentials"]
        self._enter = ["nsenter", "-t", str(process.pid), *as_user, "-n"]

    def start(self, *command: object, **options: Any) -> subprocess.Popen[str]:
        options = {"stdout": subprocess.PIPE, "text": True, **options}
        return self._kept(subprocess.Popen([*self._enter, *map(str, command)], **options))

    def run(self, *command: object, timeout: float = 600) -> str:
        """Gives its output, and raises if it fails."""
        words = [*self._enter, *map(str, command)]
        return subprocess.check_output(words, text=True, timeout=timeout)

    def _kept(self, process: subprocess.Popen[Any]) -> subprocess.Popen[Any]:
        self.enter_context(process)
        self.callback(process.kill)
        return process


class Testbed(ExitStack):
    """Node N writes `folder`/N.pcap and N.log. `places` replace ZeroMQ and the channels: for
    each node its --to, its --from, and any options of its own."""

    def __init__(
        self, folder: Path, es_n0_db: float, *options: object, places: Sequence[Sequence[str]] = ()
    ) -> None:
        super().__init__()
        self._folder, self._options = folder, options
        sent, heard = ([f"ipc://{folder}/{end}{n}" for n in (0, 1)] for end in ("tx", "rx"))
        self._places = places or [(f"zmq:{sent[n]}", f"zmq:{heard[n]}") for n in (0, 1)]
        with ExitStack() as made:
            self.hosts = [made.enter_context(Host()) for _ in ADDRESSES]
            self.channels = [
                made.enter_context(closing(Channel(sent[n], heard[1 - n], es_n0_db, n)))
                for n in ([] if places else [0, 1])
            ]
            self.nodes = [self._started(n) for n in (0, 1)]
            self._wait_for_a_ping()
            self.push(made.pop_all())

    def set(self, **settings: float) -> None:
        """Of both channels."""
        for channel in self.channels:
            vars(channel).update(settings)

    def serve(self, folder: Path) -> str:
        """Gives the URL of a web server for `folder`, on the second host."""
        command = sys.executable, "-u", "-m", "http.server", "-d", folder, 8000
        server = self.hosts[1].start(*command, stderr=subprocess.DEVNULL)
        assert server.stdout and server.stdout.readline()
        return f"http://{ADDRESSES[1]}:8000"

    def restart(self, node: int) -> None:
        self.nodes[node].kill()
        self.nodes[node].wait()
        self.nodes[node] = self._started(node)

    def stop(self) -> list[dict[str, Any]]:
        """Each node's totals."""
        for node in self.nodes:
            node.terminate()
        return [json.loads(node.communicate(timeout=60)[0]) for node in self.nodes]

    def _started(self, n: int) -> subprocess.Popen[str]:
        to, source, *rest = self._places[n]
        command = sys.executable, "-m", "gnuradio.tizx", "net", "--to", to, "--from", source
        own = "--address", f"{ADDRESSES[n]}/24", "--pcap", self._folder / f"{n}.pcap", "--json"
        with (self._folder / f"{n}.log").open("a") as log:
            return self.hosts[n].start(*command, *own, *rest, *self._options, stderr=log)

    def _wait_for_a_ping(self) -> None:
        deadline = time.monotonic() + 240
        while time.monotonic() < deadline and all(node.poll() is None for node in self.nodes):
            ping = self.hosts[0].start(
                "ping", "-c", 1, "-W", 5, ADDRESSES[1], stderr=subprocess.DEVNULL
            )
            if not ping.wait():
                return
            time.sleep(0.2)
        logs = "".join((self._folder / f"{n}.log").read_text() for n in (0, 1))
        raise OSError(f"the link did not come up:\n{logs}")
