id: tizx_hamming_detector
label: Hamming Detector
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ 1 <= m_rx <= 8 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.hamming_detector(
            m_rx=${m_rx},
        )

file_format: 1
