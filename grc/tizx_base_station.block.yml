id: tizx_base_station
label: Base Station
category: '[TI ZX]/Packet Link'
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
-   id: target_ser
    label: Target SER
    dtype: raw
    default: 1e-3
-   id: m_rx
    label: M_Rx
    dtype: raw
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
-   id: interval
    label: Sounding Interval
    dtype: int
    default: '100000'
    hide: part
-   id: max_age
    label: Max Age (s)
    dtype: real
    default: '1.0'
    hide: part
-   id: patience
    label: Patience (s)
    dtype: real
    default: '0.25'
    hide: part
-   id: coded
    label: Coded Rate
    dtype: raw
    default: None
-   id: target_per
    label: Target PER
    dtype: raw
    default: 1e-2
    hide: ${ 'none' if coded else 'part' }
-   id: joint
    label: Joint Precoding
    dtype: bool
    default: 'False'
    hide: ${ 'none' if joint else 'part' }

inputs:
-   domain: message
    id: in
    optional: true
    multiplicity: ${ users }
-   domain: message
    id: report

outputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   domain: message
    id: status
    optional: true

asserts:
- ${ 1 <= users <= 64 }
- ${ 1 <= antennas <= 64 }
- ${ 2 <= sps <= 96 }
- ${ gap >= 0 }
- ${ 1 <= queue <= 4096 }
- ${ interval >= 1 }
- ${ max_age > 0 }
- ${ 0 <= patience <= 60 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.base_station(
            users=${users},
            antennas=${antennas},
            target_ser=${target_ser},
            m_rx=${m_rx},
            shaping=${shaping},
            continuous=${continuous},
            sps=${sps},
            gap=${gap},
            queue=${queue},
            interval=${interval},
            max_age=${max_age},
            patience=${patience},
            coded=${coded},
            target_per=${target_per},
            joint=${joint},
        )
    callbacks:
    - set_target_per(${target_per})
    - set_target_ser(${target_ser})

file_format: 1
