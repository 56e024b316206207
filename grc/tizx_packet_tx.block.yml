id: tizx_packet_tx
label: Packet TX
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
-   id: shaping
    label: Shaping
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: continuous
    label: Continuous
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: sps
    label: Samples/Symbol
    dtype: int
    default: '6'
    hide: part
-   id: gap
    label: Gap (symbols)
    dtype: int
    default: '32'
    hide: part
-   id: queue
    label: Queue (packets)
    dtype: int
    default: '256'
    hide: part
-   id: user
    label: User
    dtype: int
    default: '0'
    hide: ${ 'none' if user else 'part' }
-   id: byte_stream
    label: Byte Stream
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: packet_bytes
    label: Packet Bytes
    dtype: int
    default: '256'
    hide: ${ 'none' if byte_stream else 'all' }
-   id: coded
    label: Coded Rate
    dtype: raw
    default: None
    options: [None, '2.5', '3.0', '3.4', '3.6', '4.0', '4.5']
    option_labels: [Uncoded, '2.5', '3.0', '3.4', '3.6', '4.0', '4.5']

inputs:
-   domain: message
    id: in
    optional: ${ byte_stream }
-   label: bytes
    domain: stream
    dtype: byte
    hide: ${ not byte_stream }

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: status
    optional: true

asserts:
- ${ m_rx in (1, 2, 3) }
- ${ 2 <= sps <= 96 and sps % m_rx == 0 }
- ${ gap >= 0 }
- ${ 1 <= queue <= 4096 }
- ${ 0 <= user < 64 }
- ${ 1 <= packet_bytes <= 4096 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.packet_tx(
            m_rx=${m_rx},
            shaping=${shaping},
            continuous=${continuous},
            sps=${sps},
            gap=${gap},
            queue=${queue},
            user=${user},
            byte_stream=${byte_stream},
            packet_bytes=${packet_bytes},
            coded=${coded},
        )
    callbacks:
    - set_coded(${coded})
    - set_m_rx(${m_rx})
    - set_shaping(${shaping})

file_format: 1
