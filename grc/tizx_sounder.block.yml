id: tizx_sounder
label: Sounder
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
-   id: interval
    label: Sounding Interval
    dtype: int
    default: '50000'
    hide: part

inputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   domain: message
    id: report
    optional: true

outputs:
-   label: ant
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   domain: message
    id: h
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- ${ 1 <= users <= 64 }
- ${ 1 <= antennas <= 64 }
- ${ 2 <= sps <= 96 }
- ${ interval >= 1 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.sounder(
            users=${users},
            antennas=${antennas},
            sps=${sps},
            interval=${interval},
            continuous=${continuous},
        )

file_format: 1
