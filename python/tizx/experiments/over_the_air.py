"""The paper's main experiment over a real link: SER against the margin that the receiver measures.

Each burst carries a note that says which words it holds, so the receiver needs to be told nothing.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import phy
from ..link import framer
from ..link.format import layout
from ..link.format.sequences import random_bits
from ..link.reception import Frames
from ..phy import checks
from ..phy.errors import ErrorCount, confidence_interval
from ..phy.oversampling import TUNINGS
from ..phy.pulses import PULSE
from ..phy.rails import detect_bits, map_bits
from ..phy.workers import ahead
from .results import Row

FORMAT_VERSION = 1
MAX_POINTS, MAX_WORDS = 100, 10**9
SPS, FRAME_SYMBOLS = PULSE.sps, 256

_NOTE = struct.Struct(">BQIBBf")
_USEFUL_SER, _USEFUL_ERRORS = 0.2, 10  # a point between these says something about the bound


class Note(NamedTuple):
    seed: int
    words: int  # at each point, on both rails together
    points: int
    point: int
    gamma: float

    def pack(self) -> bytes:
        return _NOTE.pack(FORMAT_VERSION, *self)

    @classmethod
    def unpack(cls, data: bytes) -> "Note | None":
        if len(data) != _NOTE.size or data[0] != FORMAT_VERSION:
            return None
        note = cls(*_NOTE.unpack(data)[1:])
        sane = note.point < note.points and 0 < note.gamma < 1e3 and note.words % 2 == 0
        return note if sane and 0 < note.words <= MAX_WORDS else None

    def frames(self, book: phy.Codebook) -> int:
        return -(-self.words // _frame_words(book))

    def bits(self, book: phy.Codebook, number: int) -> np.ndarray:
        """What frame `number` of this point holds. The last one may be short."""
        words = min(_frame_words(book), self.words - number * _frame_words(book))
        label = b"measure" + struct.pack(">QBI", self.seed, self.point, number)
        return random_bits(label, max(words, 0) * book.bits_per_word)


class Sender:
    """Sends `words` known words at each of `gammas`, all at one gain. The points take turns, a
    burst each, so that a drift or a late receiver affects them alike."""

    def __init__(self, m_rx: int, gammas: Sequence[float], words: int, seed: int) -> None:
        self._book, self._precoder = phy.Codebook(m_rx), phy.QosPrecoder(m_rx)
        count = checks.integer("the number of gammas", len(gammas), 1, MAX_POINTS)
        words = checks.integer("words", words, 1, MAX_WORDS)
        self._notes = [
            Note(
                checks.seed(seed),
                words + words % 2,
                count,
                point,
                checks.real("gamma", g, 0.1, 100),
            )
            for point, g in enumerate(gammas)
        ]
        modulation = self._precoder.modulation
        self._settings = {**vars(modulation), "frame_symbols": FRAME_SYMBOLS, "sigma": 1.0}
        most = framer.capacity(modulation.waveform_size(FRAME_SYMBOLS * m_rx + 1), modulation.sps)
        whole, total = (
            self._notes[0].words // _frame_words(self._book),
            self._notes[0].frames(self._book),
        )
        self._runs = [range(first, min(first + most, whole)) for first in range(0, whole, most)]
        self._runs += [range(whole, total)] if total > whole else []
        # The highest gamma gets the power of a packet.
        self._gain = layout.amplitude(SPS) * TUNINGS[m_rx].unit_margin / max(gammas)
        self.gammas = list(gammas)
        #: The Es/N0 of an unshaped packet, at which the receiver measures just these gammas.
        self.snr_db = 20 * math.log10(layout.amplitude(SPS) / self._gain / math.sqrt(2))

    def __len__(self) -> int:
        return len(self._runs) * len(self._notes)

    def __iter__(self) -> Iterator[np.ndarray]:
        return ahead(self._burst, range(len(self)))

    def _burst(self, sequence: int) -> np.ndarray:
        run, note = (
            self._runs[sequence // len(self._notes)],
            self._notes[sequence % len(self._notes)],
        )
        patterns = map_bits(self._book, np.array([note.bits(self._book, n) for n in run]))
        samples = framer.burst_of(
            self._precoder.waveform(patterns, note.gamma),
            self._precoder.modulation.sps,
            number=run.start,
            settings=self._settings,
            sequence=sequence,
            note=note.pack(),
            air_sps=SPS,
        ).samples
        return samples * np.float32(framer.within_full_scale(samples, self._gain))


@dataclass
class _Point:
    gamma: float
    errors: ErrorCount = field(default_factory=ErrorCount)
    frames: int = 0
    due: int = 0  # frames before this one have been counted or lost
    noise_power: float = 0.0  # summed over the frames


class Measurement:
    """Counts the errors of the first run that it hears."""

    def __init__(self) -> None:
        self.note: Note | None = None
        self.m_rx = 0
        self.finished = False
        self.foreign_bursts = 0
        self._points: dict[int, _Point] = {}

    def add(self, frames: Frames) -> bool:
        """True if `frames` belong to the run."""
        note, m_rx = Note.unpack(frames.label.note), frames.label.settings.get("m_rx")
        if note and m_rx in TUNINGS and not self.note:
            self.note, self.m_rx = note, int(m_rx or 0)
        if not (note and self.note and note[:3] == self.note[:3] and m_rx == self.m_rx):
            self.foreign_bursts += 1
            return False
        book, modulation = phy.Codebook(self.m_rx), phy.Modulation(self.m_rx)
        point = self._points.setdefault(note.point, _Point(note.gamma))
        for number, waveform in zip(frames.numbers.tolist(), frames.waveforms):
            sent = note.bits(book, number % 2**32)
            samples = len(sent) // (2 * book.bits_per_word) * book.samples_per_word + 1
            if (
                number >= point.due
                and len(sent)
                and len(waveform) == modulation.waveform_size(samples)
            ):
                received = detect_bits(book, phy.quantise(modulation.receive(waveform)))
                point.errors += ErrorCount.between(sent, received, book.bits_per_word)
                point.frames, point.due = point.frames + 1, number + 1
                point.noise_power += frames.noise**2
        self.finished = note.point == note.points - 1 and point.due == note.frames(book)
        return True

    @property
    def frames_sent(self) -> int:
        return self.note.points * self.note.frames(phy.Codebook(self.m_rx)) if self.note else 0

    @property
    def frames(self) -> int:
        return sum(point.frames for point in self._points.values())

    def rows(self) -> list[Row]:
        """One for each point of which a frame arrived."""
        points = (point for _, point in sorted(self._points.items()))
        return [self._row(point) for point in points if point.frames]

    def gain_change_db(self) -> float:
        """What would centre the points on the useful range. Zero if most are within it."""
        rows = self.rows()
        if not (rows and self.note):
            return 0.0
        least = min(_USEFUL_ERRORS / self.note.words, _USEFUL_SER / 10)
        low, high = (phy.gamma_for_ser(self.m_rx, ser) for ser in (_USEFUL_SER, least))
        margins = [row["measured_gamma"] for row in rows]
        if sum(low <= margin <= high for margin in margins) > len(margins) / 2:
            return 0.0
        change = 10 * math.log10(low * high / (min(margins) * max(margins)))
        return change if abs(change) >= 1 else 0.0

    def _row(self, point: _Point) -> Row:
        assert self.note
        errors, margin = point.errors, point.gamma / math.sqrt(point.noise_power / point.frames)
        # One wrong sign can spoil two words, so errors are worth less than independent ones.
        low, high = confidence_interval(errors.word_errors / 2, errors.words / 2)
        return {
            "m_rx": self.m_rx,
            "seed": self.note.seed,
            "gamma": float(f"{point.gamma:.7g}"),
            "measured_gamma": margin,
            **errors.as_dict(),
            "ser_low": low,
            "ser_high": high,
            "ser_bound": phy.ser_bound(self.m_rx, margin),
            "frames": point.frames,
            "lost_frames": self.frames_sent // self.note.points - point.frames,
        }


def _frame_words(book: phy.Codebook) -> int:
    return 2 * FRAME_SYMBOLS // book.symbols_per_word
