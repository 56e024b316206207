"""Threads that share a precoder or a receiver's filters get what one thread would.

scripts/check/races runs these under ThreadSanitizer. The threads go first, so that they also race
to fill every cache.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.tizx import phy
from gnuradio.tizx.link import Receiver, Transmitter
from support import random_pattern


def assert_same_on_threads(work, items):
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, items))
    assert all(np.array_equal(result, work(item)) for result, item in zip(together, items))


@pytest.mark.parametrize("soft_margin", [None, 16])
def test_the_precoder(soft_margin):
    precoder = phy.QosPrecoder(3, 0.25, soft_margin=soft_margin)
    patterns = [
        random_pattern(3, (3, words), seed) for words in (20, 100, 600) for seed in range(4)
    ]
    assert_same_on_threads(lambda pattern: precoder.waveform(pattern, 1), patterns)


def test_the_space_time_precoder():
    precoder = phy.SpaceTimePrecoder(3, phy.rayleigh_taps(2, 2, "room"))
    patterns = [random_pattern(3, (2, words), seed) for words in (50, 1500) for seed in range(4)]
    assert_same_on_threads(lambda pattern: precoder.waveform(pattern, 1), patterns)


@pytest.mark.parametrize("sync", ["full", "1bit"])
@pytest.mark.parametrize("coded", [None, 3.0])
def test_the_link(sync, coded):
    sender, packets = Transmitter(coded=coded), [bytes([n]) * 400 for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        bursts = [np.pad(burst.samples, 300) for burst in pool.map(sender.burst, packets)]
        receiver = Receiver(sync=sync)
        decoding = [pool.submit(job) for burst in bursts for job in receiver.jobs(burst)]
    assert [future.result().data for future in decoding] == packets
