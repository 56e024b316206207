"""The search for gains, on a bench that is a formula."""

import numpy as np
import pytest
from gnuradio.tizx.experiments.gain_search import GainSearch
from gnuradio.tizx.experiments.impairments import noise_sigma
from gnuradio.tizx.link import Transmitter
from hypothesis import given, settings
from hypothesis import strategies as st


class Bench:
    """Es/N0 is `snr_db` at the lowest gain, and cannot pass `ceiling_db`. The ADC has 12 bits."""

    def __init__(self, snr_db, noise_dbfs=-45, ceiling_db=np.inf):
        self.snr_db, self.noise_dbfs, self.ceiling_db = snr_db, noise_dbfs, ceiling_db
        self.sent, self.rng = [], np.random.default_rng(0)

    def gain_ranges(self):
        return (0, 90), (0, 70)

    def set_gains(self, tx_gain, rx_gain):
        self.sent.append(tx_gain)
        self.rx_gain = rx_gain

    def exchange(self, bursts):
        signal = np.pad(np.concatenate(list(bursts)), 30_000)
        noise, distortion = self.rng.normal(size=(2, 2 * len(signal))).view(complex)
        signal = signal + noise_sigma(self.ceiling_db) * distortion * (signal != 0)
        heard = signal / noise_sigma(self.snr_db + self.sent[-1]) + noise
        rails = heard.view(float) * 10 ** ((self.noise_dbfs + self.rx_gain - 35) / 20)
        self.heard = (np.rint(2048 * rails).clip(-2048, 2047) / 2048).astype("f4").view("c8")
        yield self.heard

    def loudest(self):
        return self.heard


def searched(bench, max_gain=None):
    search = GainSearch(bench, Transmitter(), max_gain)
    return search, search.reach(25)


@settings(max_examples=15)
@given(st.floats(-33, 24), st.floats(-65, -15))
def test_it_comes_from_below_and_does_not_clip(snr_db, noise_dbfs):
    search, trial = searched(bench := Bench(snr_db, noise_dbfs))
    assert search.limit is None and not trial.clipped
    assert snr_db + trial.tx_gain == pytest.approx(25, abs=2)
    assert bench.sent[0] == 0 and snr_db + max(bench.sent) < 29


@pytest.mark.parametrize(("max_gain", "highest"), [(None, 60), (20, 20), (70, 70), (200, 90)])
def test_the_gain_is_bounded(max_gain, highest):
    search, trial = searched(bench := Bench(-120), max_gain)
    assert (search.limit, trial.snr_db, max(bench.sent)) == ("max_gain", None, highest)


def test_a_cable_without_an_attenuator_gets_the_lowest_gain():
    search, _ = searched(bench := Bench(110))
    assert search.limit == "too_loud" and max(bench.sent) == 0


def test_it_stops_when_power_no_longer_helps():
    search, trial = searched(bench := Bench(0, ceiling_db=17))
    assert search.limit == "saturated" and trial.tx_gain <= max(bench.sent) < 45


@pytest.mark.parametrize("target_db", [8, 19.3])
def test_the_amplitude_makes_up_for_a_gain_that_is_too_high(target_db):
    search, trial = searched(Bench(32))
    assert 32 + 20 * np.log10(search.trimmed(trial, target_db)[1]) == pytest.approx(
        target_db, abs=0.6
    )


@pytest.mark.parametrize(("snr_db", "limit"), [(50, None), (75, "too_loud")])
def test_trimming_keeps_the_adc_filled_or_says_that_it_failed(snr_db, limit):
    search, trial = searched(Bench(snr_db))
    trial, _ = search.trimmed(trial, 25)
    assert search.limit == limit and trial.peak_dbfs > -20 and not trial.clipped
