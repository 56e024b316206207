id: tizx_mimo_channel
label: MIMO Channel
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
    default: None
-   id: sigma
    label: Noise Sigma
    dtype: real
    default: '1.0'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: fading_frames
    label: Fading (frames)
    dtype: int
    default: '0'
    hide: ${ 'none' if fading_frames else 'part' }

inputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   domain: message
    id: h
    optional: true

outputs:
-   label: user
    domain: stream
    dtype: complex
    multiplicity: ${ users }
-   domain: message
    id: csi
    optional: true

asserts:
- ${ 1 <= users <= 64 }
- ${ 1 <= antennas <= 64 }
- ${ sigma >= 0 }
- ${ seed >= 0 }
- ${ fading_frames >= 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.mimo_channel(
            h=${h},
            users=${users},
            antennas=${antennas},
            sigma=${sigma},
            seed=${seed},
            fading_frames=${fading_frames},
        )
    callbacks:
    - set_h(${h})
    - set_sigma(${sigma})

documentation: |-
    A flat-fading downlink: y = H x + noise.

    H: a row for each user. With None it is one Rayleigh draw, tizx.phy.rayleigh(users, antennas, seed). A message on h replaces it.
    Noise Sigma: the noise deviation of one rail, before and after the receive filter.

    The csi port sends H at the start and whenever it changes.

    Wired to the ZF Precoder, both blocks change H on the same frame.
    Fading: draws a new Rayleigh H after this many frames, again and again. With 0 the channel holds still.

file_format: 1
