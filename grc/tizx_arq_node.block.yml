id: tizx_arq_node
label: ARQ Node
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: int
    default: '6'
    hide: part
-   id: queue_bytes
    label: Queue (bytes)
    dtype: int
    default: '65536'
    hide: part

inputs:
-   label: clock
    domain: stream
    dtype: complex
-   domain: message
    id: rx
-   domain: message
    id: in
    optional: true

outputs:
-   domain: message
    id: tx
-   domain: message
    id: out
    optional: true

asserts:
- ${ samp_rate > 0 }
- ${ sps > 0 and (sps % 2 == 0 or sps % 3 == 0) }
- ${ queue_bytes >= 4096 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.arq_node(
            samp_rate=${samp_rate},
            sps=${sps},
            queue_bytes=${queue_bytes},
        )

file_format: 1
