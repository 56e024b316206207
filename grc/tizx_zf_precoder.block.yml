id: tizx_zf_precoder
label: ZF Precoder
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: int
    default: '2'
-   id: antennas
    label: Antennas
    dtype: int
    default: '2'
-   id: h
    label: H
    dtype: raw
    default: tizx.phy.rayleigh(2, 2, 0)
-   id: timeout
    label: Timeout (s)
    dtype: real
    default: '10'
    hide: part

inputs:
-   label: user
    domain: stream
    dtype: complex
    multiplicity: ${ users }
-   domain: message
    id: h
    optional: true

outputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   domain: message
    id: gain
    optional: true

asserts:
- ${ 1 <= users <= antennas <= 64 }
- ${ timeout >= 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.zf_precoder(
            h=${h},
            users=${users},
            antennas=${antennas},
            timeout=${timeout},
        )
    callbacks:
    - set_h(${h})

file_format: 1
