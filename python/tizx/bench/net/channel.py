"""One direction of the air, between two ZeroMQ sockets."""

import threading

import numpy as np

from ...io import sockets
from ...link.format.layout import CODED_LEVEL
from ...phy.precoding.spatial import white_noise
from ...phy.pulses import PULSE

_CFO = 0.02  # symbol rates
_GAP = 100  # samples of silence, after which a new burst begins


class Channel(threading.Thread):
    """Adds noise and a CFO. `es_n0_db` and `loss`, the share of bursts that vanish, may change."""

    def __init__(self, source: str, sink: str, es_n0_db: float, seed: int) -> None:
        super().__init__(daemon=True)
        self.es_n0_db, self.loss = es_n0_db, 0.0
        self._in = sockets.open_socket("PULL", source, bind=False)
        self._out = sockets.open_socket("PUSH", sink, bind=True)
        self._rng, self._stopping = np.random.default_rng(seed), threading.Event()
        self._count, self._signal_at, self._losing = 0, -_GAP, False
        self.start()

    def run(self) -> None:
        with self._in, self._out:
            while not self._stopping.is_set():
                if self._in.poll(100):
                    samples = np.frombuffer(self._in.recv(), np.complex64)
                    sockets.offer(self._out, self._apply(samples).tobytes())

    def close(self) -> None:
        self._stopping.set()
        self.join()

    def _apply(self, samples: np.ndarray) -> np.ndarray:
        times = self._count + np.arange(len(samples))
        self._count += len(samples)
        passed = samples * np.exp(2j * np.pi * _CFO / PULSE.sps * times)
        if len(signal := times[samples != 0]):
            starts = signal[np.diff(signal, prepend=self._signal_at) >= _GAP]
            lost = np.append(self._losing, self._rng.random(len(starts)) < self.loss)
            passed[lost[starts.searchsorted(times, "right")]] = 0
            self._signal_at, self._losing = signal[-1], lost[-1]
        sigma = CODED_LEVEL * np.sqrt(PULSE.sps / 2) * 10 ** (-self.es_n0_db / 20)
        return np.asarray(passed + sigma * white_noise(passed.shape, self._rng), np.complex64)
