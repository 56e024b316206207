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
-   id: profile
    label: Multipath
    dtype: enum
    default: flat
    options: [flat, short, room, equal]
    option_labels: [None, -10 dB at half a symbol, -8 dB at 1 and -18 dB at 3, Four equal paths]
    hide: ${ 'part' if profile == 'flat' else 'none' }
-   id: doppler
    label: Doppler (cycles/sample)
    dtype: real
    default: '0.0'
    hide: ${ 'none' if doppler else 'part' }
-   id: drift
    label: Drift (cycles/sample)
    dtype: real
    default: '0.0'
    hide: ${ 'none' if drift else 'part' }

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
- ${ 0 <= doppler <= 1e-3 and abs(drift) <= 1e-3 }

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
            profile='${profile}',
            doppler=${doppler},
            drift=${drift},
        )
    callbacks:
    - set_h(${h})
    - set_sigma(${sigma})

file_format: 1
