id: tizx_soft_detector
label: Soft Detector
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
-   id: gamma
    label: Margin
    dtype: real
    default: '2.0'
-   id: soft_margin
    label: Soft Margin
    dtype: raw
    default: None
    hide: part
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.22'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: float

asserts:
- ${ 1 <= m_rx <= 8 }
- ${ 0.1 <= gamma <= 100 }
- ${ 0 < rolloff <= 1 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.soft_detector(
            m_rx=${m_rx},
            gamma=${gamma},
            soft_margin=${soft_margin},
            rolloff=${rolloff},
        )

file_format: 1
