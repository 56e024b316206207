id: tizx_mapper
label: TI ZX Mapper
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
-   id: frame_symbols
    label: Frame Symbols
    dtype: int
    default: '256'

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ m_rx in (1, 2, 3) }
- ${ 1 <= frame_symbols <= 65536 }
- ${ m_rx != 2 or frame_symbols % 2 == 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.mapper(
            m_rx=${m_rx},
            frame_symbols=${frame_symbols},
        )

documentation: |-
    Maps bytes to the signs that a 1-bit receiver should see, in tagged frames. Words go to I and Q in turn. When the input ends, the rest goes out as a short frame.

    M_Rx: samples a symbol at the receiver. Each rail carries 1, 1.5 or 2 bits a symbol for M_Rx = 1, 2 or 3.
    Frame Symbols: the paper's N, up to 65,536. It is even for M_Rx = 2.

    Scramble data that is not random: periodic patterns cost up to 8 dB more energy.

file_format: 1
