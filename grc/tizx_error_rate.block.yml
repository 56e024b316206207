id: tizx_error_rate
label: Error Rate
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
-   id: display
    label: Display Outputs
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: window
    label: Window (words)
    dtype: int
    default: '200000'
    hide: ${ 'none' if display else 'all' }

inputs:
-   label: sent
    domain: stream
    dtype: byte
-   label: got
    domain: stream
    dtype: byte
-   domain: message
    id: reset
    optional: true

outputs:
-   label: ser
    domain: stream
    dtype: float
    hide: ${ not display }
-   label: ber
    domain: stream
    dtype: float
    hide: ${ not display }
-   domain: message
    id: counts
    optional: true

asserts:
- ${ 1 <= m_rx <= 8 }
- ${ window >= 1 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.error_rate(
            m_rx=${m_rx},
            display=${display},
            window=${window},
        )

file_format: 1
