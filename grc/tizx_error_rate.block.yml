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
- ${ m_rx in (1, 2, 3) }
- ${ window >= 1 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.error_rate(
            m_rx=${m_rx},
            display=${display},
            window=${window},
        )

documentation: |-
    Counts word and bit errors between the bytes into the mapper and the bytes out of the detector. A word is what the detector decides at once on one rail.

    After every 4,096 bytes the counts port sends words, word_errors, ser, bits, bit_errors and ber since the start.

    Display Outputs: adds SER and BER over the last Window words, for a number sink.

    Lost frames are left out, and counted as lost_frames. Any message on reset starts the counts afresh.

file_format: 1
