id: tizx_shaper
label: Shaper
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ m_rx in (2, 3) }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.shaper(
            m_rx=${m_rx},
        )

file_format: 1
