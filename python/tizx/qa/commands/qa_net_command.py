"""`tizx net` with the system's own tools. These check what arrives, and never when."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.tizx.bench.net import testbed
from gnuradio.tizx.io import sockets
from gnuradio.tizx.link import Node, Transmitter
from support import TIZX, assert_refused, isolated, loopback, random_bytes, run, tizx, tizx_json


def need(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


def need_tun():
    need("ping", "curl", "ip", "unshare", "nsenter")
    namespace = "unshare", "-n" if os.geteuid() == 0 else "-rn"
    if run(*namespace, "ip", "tuntap", "add", "t", "mode", "tun").returncode:
        pytest.skip("no TUN interface can be made in a network namespace here")


def tshark(path, *fields):
    need("tshark")
    options = [word for field in fields for word in ("-e", field)]
    done = run("tshark", "-n", "-r", path, "-o", "ip.check_checksum:TRUE", "-T", "fields", *options)
    assert done.returncode == 0, done.stderr
    return [line.split("\t") for line in done.stdout.splitlines()]


def test_tcp_through_losses_and_a_restart(tmp_path):
    need_tun()
    need("iperf3")
    (tmp_path / "file").write_bytes(data := random_bytes(60_000).tobytes())
    with testbed.Testbed(tmp_path, 18, "--rate", "500k") as bed:
        client, server = bed.hosts
        bed.set(loss=0.1)
        listener = server.start("iperf3", "-s", "-1", "--forceflush")
        assert listener.stdout.readline()
        client.run("iperf3", "-c", testbed.ADDRESSES[1], "-n", "10K", "-l", "1K")
        url = f"{bed.serve(tmp_path)}/file"
        curl = client.start("curl", "-sSfN", "--noproxy", "*", url, text=False)
        start = curl.stdout.read(5000)
        bed.restart(1)
        assert start + curl.stdout.read() == data
        totals = bed.stop()
    assert totals[0]["peer_restarts"] == 1 and totals[0]["delivered_bytes"] > len(data)
    packets = tshark(tmp_path / "0.pcap", "icmp.type", "tcp.srcport")
    assert len(packets) == totals[0]["delivered_packets"]
    assert ["0", ""] in packets and ["", "5201"] in packets and ["", "8000"] in packets
    assert re.search(r"coded \d\.\d, Es/N0 1\d\.\d dB, .* RTT", (tmp_path / "0.log").read_text())


def test_through_gr_soapy_on_two_frequencies(tmp_path, monkeypatch):
    need_tun()
    monkeypatch.setenv(*isolated()[-1].split("="))  # where the driver is

    def radio(air, serial):
        return f"soapy:{loopback(tmp_path / f'air{air}', serial=serial, noise=0.05)}"

    tuned = ("--freq", "915M", "--rx-freq", "868M"), ("--freq", "868M", "--rx-freq", "915M")
    places = [(radio(n, "tx"), radio(1 - n, "rx"), *tuned[n]) for n in (0, 1)]
    (tmp_path / "file").write_bytes(data := random_bytes(3000).tobytes())
    with testbed.Testbed(tmp_path, 0, "--rate", "250k", places=places) as bed:
        url = f"{bed.serve(tmp_path)}/file"
        bed.hosts[0].run("curl", "-sSf", "--noproxy", "*", "-o", tmp_path / "copy", url)
        assert all(totals["delivered_packets"] for totals in bed.stop())
    assert (tmp_path / "copy").read_bytes() == data


ECHO = """
import socket
ours, far = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
far.bind(("127.0.0.1", 6000))
sent = [bytes([n]) * size for n, size in enumerate([0, 1, 4064, 4065, *range(20)])]
for datagram in sent:
    ours.sendto(datagram, ("127.0.0.1", 5001))
del sent[3]
for _ in sent:
    far.sendto(*far.recvfrom(9999))
assert [ours.recv(9999) for _ in sent] == sent
"""


def test_datagrams_there_and_back(tmp_path):
    need("unshare", "nsenter", "ip")
    a, b = (f"zmq:ipc://{tmp_path}/{name}" for name in "ab")
    os.mkfifo(fifo := tmp_path / "fifo")
    far = "--udp-to", 6000, "--sync", "1bit"
    ends = (a, b, "--udp", 5001, "--pcap", fifo), (b, a, "--udp", 5002, *far)
    isolated()
    with testbed.Host() as host:
        nodes = [
            host.start(
                *TIZX, "net", "--to", to, "--from", source, *rest, "--json", stderr=subprocess.PIPE
            )
            for to, source, *rest in ends
        ]
        with fifo.open("rb") as viewer:  # which then leaves, and must not stop the link
            assert len(viewer.read(24)) == 24
        assert all("listening" in node.stderr.readline() for node in nodes)
        host.run(sys.executable, "-c", ECHO)
        for node in nodes:
            node.send_signal(signal.SIGINT)
        (printed, warned), _ = (node.communicate(timeout=60) for node in nodes)
    assert [node.returncode for node in nodes] == [0, 0] and "over 4,064 bytes" in warned
    assert "--pcap has stopped" in warned
    totals = json.loads(printed)
    assert (totals["delivered_packets"], totals["oversized_packets"]) == (23, 1)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("--from zmq:ipc://b --address 10.9.0.1", "IP/PREFIX"),
        ("--from zmq:ipc://b", "--address --udp is required"),
        ("--from zmq:ipc://a --udp 5001", "one socket"),
        ("--from file.cf32 --udp 5001", "a two-way link needs"),
        ("--from zmq:ipc://b --udp 70000", "[HOST:]PORT"),
        ("--from zmq:ipc://b --udp 5001 --udp-to 5001", "own port"),
        ("--from zmq:ipc://b --udp 5001 --sps 5", "multiple of"),
        ("--from zmq:ipc://b --udp 5001 --rx-freq 1G", "for a radio"),
        ("--from zmq:ipc://b --udp 5001 --queue-bytes 10", "--queue-bytes"),
        ("--from zmq:ipc://b --udp 5001 --freq 1G", "for a radio"),
        ("--from zmq:ipc://b --udp 5001 --pcap -", "FIFO"),
    ],
)
def test_bad_input(tmp_path, args, cause):
    assert_refused(tizx("net", "--to", "zmq:ipc://a", *args.split(), cwd=tmp_path), cause)


FLOOD = """
import socket
from gnuradio.tizx.io.net.udp import UdpRelay
relay, sender = UdpRelay("5001", None), socket.socket(type=socket.SOCK_DGRAM)
for _ in range(9000):
    sender.sendto(bytes(1000), ("127.0.0.1", 5001))
assert 0 < relay.dropped() == 9000 - len(list(iter(relay.read, None)))
"""


def test_datagrams_that_overflow_the_socket_are_counted():
    need("unshare", "nsenter", "ip")
    isolated()
    with testbed.Host() as host:
        host.run(sys.executable, "-c", FLOOD)


def test_an_address_in_use_is_refused_and_spares_the_capture(tmp_path):
    (tmp_path / "old.pcap").write_bytes(b"kept")
    options = [
        "--to",
        "zmq:ipc://a",
        "--from",
        "zmq:ipc://b",
        "--udp",
        "5001",
        "--pcap",
        "old.pcap",
    ]
    with sockets.open_socket("PUSH", f"ipc://{tmp_path}/a", bind=True):
        assert_refused(tizx("net", *options, cwd=tmp_path), "already sends")
    assert (tmp_path / "old.pcap").read_bytes() == b"kept"


def test_rx_records_a_file_and_a_links_packets(tmp_path):
    a, b = Node(), Node()
    a.receive(b.next_frame(0).data, 20, 0)
    a.send(b"one"), a.send(b"two")
    payloads = a.next_frame(0).data, b"plain"
    bursts = [Transmitter(coded=3.0).burst(data, n).samples for n, data in enumerate(payloads)]
    np.concatenate([bursts[0], np.zeros(100_000, "c8"), bursts[1]]).tofile(tmp_path / "air.cf32")
    assert tizx_json("rx", "--from", "air.cf32", "--pcap", "x.pcap", cwd=tmp_path)["packets"] == 2
    rows = tshark(tmp_path / "x.pcap", "udp.payload", "ip.checksum.status", "frame.time_relative")
    assert [(bytes.fromhex(row[0]), row[1]) for row in rows] == [
        (b"one", "1"),
        (b"two", "1"),
        (b"plain", "1"),
    ]
    assert float(rows[2][2]) == pytest.approx(0.1 + len(bursts[0]) / 1e6, abs=1e-5)
    assert_refused(
        tizx("rx", "--from", "air.cf32", "--pcap", "air.cf32", cwd=tmp_path), "overwrite"
    )
    assert_refused(tizx("rx", "--from", "air.cf32", cwd=tmp_path), "--output")
