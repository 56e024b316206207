"""Packet error rates of the link."""

import numpy as np

from .. import phy
from ..link import Receiver, Transmitter
from ..link.format import layout, payload
from ..link.transmitter import Burst
from ..phy.coding import fine_signs
from ..phy.errors import confidence_interval
from ..phy.precoding.spatial import white_noise
from .impairments import Impairments, noise_sigma
from .results import Row

SYNCS = {"perfect": "perfect", "full": "full-resolution", "1bit": "1-bit"}


def packet_errors(
    transmitter: Transmitter,
    sync: str,
    es_n0_db: float,
    packets: int,
    *,
    size: int = 256,
    impairments: Impairments | None = None,
    stop_errors: int | None = None,
    seed: int = 0,
) -> Row:
    """Sends random packets, each to a receiver that has just started.

    By default "full" faces all impairments, "1bit" all but multipath, and "perfect" only noise.
    """
    impairments = impairments or Impairments(echo_db=-np.inf if sync == "1bit" else -20)
    rng = np.random.default_rng([seed, transmitter.m_rx, size])
    sent = errors = 0
    while sent < packets and errors != stop_errors:
        data = rng.bytes(size)
        burst = transmitter.burst(data, sent)
        burst = burst._replace(samples=burst.samples * np.float32(layout.LEVEL / transmitter.level))
        if sync == "perfect":
            received = [_with_perfect_sync(transmitter, burst, es_n0_db, rng)]
        else:
            samples = impairments.apply(burst.samples, es_n0_db, rng, transmitter.sps)
            received = [r.data for r in Receiver(sync=sync, sps=transmitter.sps).feed(samples)]
        sent, errors = sent + 1, errors + (data not in received)
    low, high = confidence_interval(errors, sent)
    return dict(
        m_rx=transmitter.m_rx,
        shaped=int(transmitter.shaped),
        coded=transmitter.coded,
        sync=sync,
        packet_bytes=size,
        es_n0_db=es_n0_db,
        seed=seed,
        packets=sent,
        packet_errors=errors,
        per=errors / sent,
        per_low=low,
        per_high=high,
    )


def _with_perfect_sync(
    transmitter: Transmitter, burst: Burst, es_n0_db: float, rng: np.random.Generator
) -> bytes | None:
    noisy = burst.samples + noise_sigma(es_n0_db, transmitter.sps) * white_noise(
        burst.samples.shape, rng
    )
    body = layout.body_of(burst.header)

    def signs(m_rx: int) -> np.ndarray:
        received = phy.Modulation(m_rx, sps=transmitter.sps).receive(noisy)
        return phy.quantise(received[layout.BODY_START * m_rx :])

    fine = None if transmitter.sps % fine_signs.RATE else lambda: signs(fine_signs.RATE)
    bits = payload.from_signs(burst.header, signs(transmitter.m_rx)[body.chunk_samples], fine)
    return payload.from_channel_bits(burst.header, bits)
