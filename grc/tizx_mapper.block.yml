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
- ${ 1 <= m_rx <= 8 }
- ${ 1 <= frame_symbols <= 65536 }
- ${ m_rx in (1, 3, 7) or frame_symbols % 2 == 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.mapper(
            m_rx=${m_rx},
            frame_symbols=${frame_symbols},
        )

file_format: 1
