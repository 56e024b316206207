id: tizx_burst_framer
label: Burst Framer
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: users
    label: Users
    dtype: int
    default: '1'
    hide: ${ 'none' if users > 1 else 'part' }
-   id: closed_loop
    label: Closed Loop
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: gain
    label: Fixed Gain
    dtype: raw
    default: None
    hide: ${ 'all' if closed_loop else 'none' }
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
    hide: ${ 'part' if closed_loop else 'all' }
-   id: gap
    label: Gap (symbols)
    dtype: int
    default: '32'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ users }
-   domain: message
    id: report
    optional: true
    hide: ${ not closed_loop }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ users }
-   domain: message
    id: status
    optional: true

asserts:
- ${ 1 <= users <= 64 }
- ${ users == 1 or not closed_loop }
- ${ 2 <= sps <= 96 }
- ${ interval >= 1 }
- ${ gap >= 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.burst_framer(
            gain=${'None' if closed_loop == 'True' else gain},
            closed_loop=${closed_loop},
            users=${users},
            sps=${ None if str(sps) == '6' else sps },
            interval=${interval},
            continuous=${continuous},
            gap=${gap},
        )
    callbacks:
    - set_gain(${gain})

file_format: 1
