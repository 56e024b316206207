id: tizx_qos_precoder
label: QoS Precoder
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
-   id: mode
    label: Set By
    dtype: enum
    default: target_ser
    options: [target_ser, target_ber, gamma]
    option_labels: [Target SER, Target BER, Margin]
-   id: target
    label: Target
    dtype: real
    default: 1e-3
-   id: sigma
    label: Noise Sigma
    dtype: real
    default: '1.0'
-   id: gain
    label: Beamforming Gain
    dtype: real
    default: '1.0'
-   id: solver
    label: Solver
    dtype: enum
    default: fast
    options: [fast, cvxpy]
    option_labels: [Fast, CVXPY]
    hide: part
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.22'
    hide: part
-   id: sps
    label: Samples/Symbol
    dtype: int
    default: '6'
    hide: part
-   id: span
    label: Filter Span
    dtype: int
    default: '32'
    hide: part
-   id: m_tx
    label: M_Tx
    dtype: raw
    default: None
    hide: part
-   id: soft_margin
    label: Soft Margin
    dtype: raw
    default: None
    hide: part
-   id: peak_db
    label: Peak Cap (dB)
    dtype: raw
    default: None
    hide: part
-   id: rx_taps
    label: Receive Filter
    dtype: raw
    default: None
    hide: ${ 'part' if rx_taps is None else 'none' }

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: gain
    optional: true

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 1 <= m_rx <= 8 }
- ${ 0 < rolloff <= 1 }
- ${ 2 <= sps <= 96 and (sps == 6 or sps % m_rx == 0) }
- ${ 4 <= span <= 64 and span % 2 == 0 }
- ${ target > 0 }
- ${ mode == 'gamma' or target <= 0.5 }
- ${ sigma > 0 }
- ${ gain > 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.qos_precoder(
            m_rx=${m_rx},
            ${mode}=${target},
            sigma=${sigma},
            gain=${gain},
            solver='${solver}',
            rolloff=${rolloff},
            sps=${ None if str(sps) == '6' else sps },
            span=${span},
            m_tx=${m_tx},
            soft_margin=${soft_margin},
            peak_db=${peak_db},
            rx_taps=${rx_taps},
        )
    callbacks:
    - set_${mode}(${target})
    - set_sigma(${sigma})
    - set_gain(${gain})

file_format: 1
