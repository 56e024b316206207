"""The names of the stream tags that the blocks use. A frame's tags are on its first item.

Only `FRAME` is needed. The others let a block that follows check, count or explain more.
"""

#: An integer: the frame's length in items.
FRAME = "tizx_frame"
#: An integer that counts frames from 0, from the start of the flowgraph. A gap means a loss.
NUMBER = "tizx_number"
#: A dictionary of what the blocks so far assumed: `m_rx`, `frame_symbols`, `rolloff`, `sps`,
#: `span`; `sigma`, the noise deviation that the waveform was made for; and `lead`, the samples
#: at the start of a frame that only feed the channel's multipath.
SETTINGS = "tizx_settings"
#: A float: the beamforming gain by which the precoder divided the frame.
GAIN = "tizx_gain"
#: On a few frames, a list with the start of each user's pattern, for diagnosing a misaligned ADC.
PATTERN = "tizx_pattern"
#: A complex vector, row by row: the H that a message brought, on the first frame precoded for it.
H = "tizx_h"
#: On a burst, a float vector: the amplitude that each user's known symbols should arrive with,
#: in its noise deviations.
LEVELS = "tizx_levels"
#: On the first byte after lost frames, a pair of integers: the frames and the bytes that are
#: missing. Both are negative where the sender has started again.
LOST = "tizx_lost"

__all__ = ["FRAME", "GAIN", "LEVELS", "LOST", "NUMBER", "PATTERN", "SETTINGS", "H"]
