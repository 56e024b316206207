id: tizx_comparator_rx
label: Comparator RX
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: samp_rate
    label: Sign Rate
    dtype: real
    default: 8e6
-   id: sps
    label: Signs/Symbol
    dtype: real
    default: '48'
-   id: comparators
    label: Comparators
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: [One, I and Q]
-   id: user
    label: User
    dtype: int
    default: '0'
    hide: ${ 'none' if user else 'part' }

inputs:
-   domain: stream
    dtype: ${ 'float' if comparators == 1 else 'complex' }

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- ${ 4 <= sps <= 2048 }
- ${ samp_rate > 0 }
- ${ 0 <= user < 64 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.comparator_rx(
            samp_rate=${samp_rate},
            sps=${sps},
            comparators=${comparators},
            user=${user},
        )

file_format: 1
