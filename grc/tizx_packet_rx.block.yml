id: tizx_packet_rx
label: Packet RX
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: sync
    label: Synchronisation
    dtype: enum
    default: full
    options: [full, 1bit]
    option_labels: [Full resolution, 1 bit]
-   id: samp_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '6'
    hide: part
-   id: user
    label: User
    dtype: int
    default: '0'
    hide: ${ 'none' if user else 'part' }
-   id: display
    label: Display Outputs
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: wave
    domain: stream
    dtype: complex
    hide: ${ not display }
-   label: signs
    domain: stream
    dtype: complex
    hide: ${ not display }
-   label: loops
    domain: stream
    dtype: complex
    hide: ${ not display }
-   domain: message
    id: out
    optional: true
-   domain: message
    id: report
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- ${ 2 <= sps <= 512 }
- ${ samp_rate > 0 }
- ${ 0 <= user < 64 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.packet_rx(
            sync='${sync}',
            samp_rate=${samp_rate},
            sps=${sps},
            user=${user},
            display=${display},
        )
    callbacks:
    - set_samp_rate(${samp_rate})

file_format: 1
