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

documentation: |-
    Finds bursts at any level, synchronises, and decides their data from signs alone. It publishes the packets that pass their CRC, with snr_db, carrier_offset (Hz) and time (s) in the metadata.

    Synchronisation: Full resolution corrects carrier, clock, DC and echoes on the samples, ahead of the quantiser. 1 bit sees only signs, and steers an emulated analog front end.
    Samples/Symbol: from 2 to 512. It need not be whole.
    User: the address to receive. The report port answers soundings under it.
    Display Outputs: each payload's waveform and signs at M_Rx samples a symbol, and the 1-bit loops' course (degrees + j % of a symbol). Each starts with a tag named burst.

file_format: 1
