id: tizx_packet_rx_bytes
label: Packet RX (Bytes)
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
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: byte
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
            byte_stream=True,
        )
    callbacks:
    - set_samp_rate(${samp_rate})

documentation: |-
    Packet RX with a stream of bytes out, to match Packet TX's Byte Stream.

    A packet_len tag starts each good packet. A lost packet leaves no gap in the stream: the sequence numbers on the out port show it.

file_format: 1
