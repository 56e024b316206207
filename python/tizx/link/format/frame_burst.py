"""A burst that carries frames of any waveform, between known symbols.

preamble | label | guard, frame, guard, pilots | guard, frame, guard, pilots | ...
"""

import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import layout
from .header import SYMBOLS_A_BYTE, FramesHeader, repetition_encode
from .sequences import random_bytes

GUARD = 8  # symbols; at this distance a pilot's pulse is 45 dB down
PILOTS = 16
# Over a longer frame the carrier's phase wanders too far from the pilots at its ends.
MAX_FRAME_SYMBOLS = 4096
MAX_SYMBOLS = MAX_FRAME_SYMBOLS + 65  # with the longest filter's tails
MAX_NOTE_BYTES = 63

_FIELDS = struct.Struct(">IBBfBBBHH")
_CRC_BYTES = 4
_PADDED = 0x80  # shares a byte with m_rx


@dataclass(frozen=True)
class Label:
    """What a receiver needs to give the frames back as they were."""

    number: int  # of the first frame
    sps: int
    samples: int  # in each frame
    unit: float  # a known symbol after a unit-energy filter, in the frames' units
    boost_db: float = 0.0  # of the known symbols' power over the frames'
    #: Any of m_rx, span, rolloff, frame_symbols and padded.
    settings: dict[str, Any] = field(default_factory=dict)
    note: bytes = b""  # for the application

    def pack(self, header: FramesHeader) -> bytes:
        values = self.settings
        body = (
            _FIELDS.pack(
                self.number % 2**32,
                self.sps,
                header.symbols * self.sps - self.samples,
                self.unit,
                round(4 * self.boost_db),
                values.get("m_rx", 0) + _PADDED * values.get("padded", 0),
                values.get("span", 0),
                round(1e4 * values.get("rolloff", 0)),
                values.get("frame_symbols", 0) % 2**16,
            )
            + self.note
        )
        return body + _crc(header, body)

    @classmethod
    def unpack(cls, header: FramesHeader, data: bytes) -> "Label | None":
        """The label, or None if it is damaged or absurd."""
        body = data[:-_CRC_BYTES]
        if data[-_CRC_BYTES:] != _crc(header, body):
            return None
        number, sps, spare, unit, boost, m_rx, span, rolloff, symbols = _FIELDS.unpack_from(body)
        if not (2 <= sps <= 96 and spare < sps and 1e-30 < unit < 1e30):
            return None
        values = dict(span=span, rolloff=rolloff / 1e4, frame_symbols=symbols)
        values["padded"], values["m_rx"] = divmod(m_rx, _PADDED)
        return cls(
            number,
            sps,
            header.symbols * sps - spare,
            unit,
            boost / 4,
            {name: value for name, value in values.items() if value},
            body[_FIELDS.size :],
        )


def label_end(header: FramesHeader) -> int:
    size = _FIELDS.size + header.note_bytes + _CRC_BYTES
    return layout.BODY_START + SYMBOLS_A_BYTE * size


def period(symbols: int) -> int:
    """From one frame to the next, for frames that take up this many symbols."""
    return symbols + 2 * GUARD + PILOTS


def end(header: FramesHeader) -> int:
    """The position after the last pilot."""
    return label_end(header) + header.frames * period(header.symbols)


def frame_starts(header: FramesHeader) -> np.ndarray:
    return label_end(header) + GUARD + period(header.symbols) * np.arange(header.frames)


def pilot_starts(header: FramesHeader) -> np.ndarray:
    return frame_starts(header) + header.symbols + GUARD


def known_symbols(header: FramesHeader, label: bytes | None) -> np.ndarray:
    """One for each position. They are zero in guards and frames, and in a label that is None."""
    known = np.zeros(end(header), np.complex64)
    known[: layout.BODY_START] = layout.preamble(header)
    if label is not None:
        known[layout.BODY_START : label_end(header)] = repetition_encode(label, b"label")
    pilots = 1j ** (random_bytes(b"frame pilots", header.frames * PILOTS) % 4)
    known[pilot_starts(header)[:, None] + np.arange(PILOTS)] = pilots.reshape(-1, PILOTS)
    return known


def _crc(header: FramesHeader, body: bytes) -> bytes:
    return zlib.crc32(header.pack() + body).to_bytes(_CRC_BYTES, "big")
