"""The paper as a library: codebook, pulses, precoders, detector and bound.

Time is in symbols. A rail is I or Q. Filters have unit energy, sigma is the noise deviation of
one rail after the receive filter, and SER counts words on each rail.
"""

from .bound import ber_bound, gamma_for_ber, gamma_for_ser, ser_bound
from .codebook import Codebook
from .coding.shaping import Shaper
from .comparator import Comparator
from .modulation import Modulation
from .motion import Motion
from .multipath import rayleigh_taps
from .precoding.fixed_energy import mmddt_waveform, mmse_waveform
from .precoding.qos import InfeasibleError, QosPrecoder
from .precoding.reference import ReferencePrecoder
from .precoding.space_time import SpaceTimePrecoder
from .precoding.spatial import rayleigh, required_snr, transmit_energy, zero_forcing
from .pulses import raised_cosine, root_raised_cosine
from .rails import quantise
from .receive_filters import analogue_taps

__all__ = [
    "Codebook",
    "Comparator",
    "InfeasibleError",
    "Modulation",
    "Motion",
    "QosPrecoder",
    "ReferencePrecoder",
    "Shaper",
    "SpaceTimePrecoder",
    "analogue_taps",
    "ber_bound",
    "gamma_for_ber",
    "gamma_for_ser",
    "mmddt_waveform",
    "mmse_waveform",
    "quantise",
    "raised_cosine",
    "rayleigh",
    "rayleigh_taps",
    "required_snr",
    "root_raised_cosine",
    "ser_bound",
    "transmit_energy",
    "zero_forcing",
]
