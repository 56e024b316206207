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

documentation: |-
    Rewrites bytes so that their pattern costs less energy, for 5 % of the rate. It is not in the paper. Put it before the mapper, and an Unshaper after the detector.

    Its input should be random or scrambled. It works on blocks of 1,140 bytes, and on the rest when the input ends.

file_format: 1
