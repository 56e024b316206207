id: tizx_burst_sync
label: Burst Sync
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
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

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: status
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
        tizx.burst_sync(
            sps=${sps},
            samp_rate=${samp_rate},
            user=${user},
        )
    callbacks:
    - set_samp_rate(${samp_rate})

file_format: 1
