id: tizx_space_time_precoder
label: Space-Time Precoder
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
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
-   id: mode
    label: Set By
    dtype: enum
    default: target_ser
    options: [target_ser, gamma]
    option_labels: [Target SER, Margin]
-   id: target
    label: Target
    dtype: raw
    default: 1e-3
-   id: sigma
    label: Noise Sigma
    dtype: real
    default: '1.0'
-   id: method
    label: Method
    dtype: enum
    default: joint
    options: [joint, zf]
    option_labels: [Joint, Zero forcing in each bin]
-   id: soft_margin
    label: Soft Margin
    dtype: raw
    default: None
    hide: part
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.22'
    hide: part
-   id: sps
    label: Samples/Symbol
    dtype: int
    default: '6'
    hide: part
-   id: span
    label: Filter Span
    dtype: int
    default: '32'
    hide: part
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
    id: csi
    optional: true

outputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ 1 <= m_rx <= 8 }
- ${ 1 <= users <= 16 and users <= antennas <= 64 }
- ${ 0 < rolloff <= 1 }
- ${ 2 <= sps <= 96 and (sps == 6 or sps % m_rx == 0) }
- ${ 4 <= span <= 64 and span % 2 == 0 }
- ${ sigma > 0 }
- ${ timeout >= 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.space_time_precoder(
            m_rx=${m_rx},
            h=${h},
            users=${users},
            antennas=${antennas},
            ${mode}=${target},
            sigma=${sigma},
            method='${method}',
            soft_margin=${soft_margin},
            rolloff=${rolloff},
            sps=${ None if str(sps) == '6' else sps },
            span=${span},
            timeout=${timeout},
        )
    callbacks:
    - set_h(${h})
    - set_${mode}(${target})
    - set_sigma(${sigma})

file_format: 1
