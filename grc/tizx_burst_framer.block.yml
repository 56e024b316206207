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
            sps=${sps},
            interval=${interval},
            continuous=${continuous},
            gap=${gap},
        )
    callbacks:
    - set_gain(${gain})

documentation: |-
    Puts frames of any waveform into bursts that a radio can carry, for Burst Sync. A frame has up to 4,096 symbols and its tails. No sample exceeds full scale.

    Fixed Gain: with None, each burst is scaled to an RMS amplitude of 0.18. With a number, the frames' own level shows on the air.
    Closed Loop: sounds the channel, and sends at the level that makes the precoder's margin the real one. Wire Burst Sync's report port back.
    Users: each gets an output and an address, for a matrix block and a Sounder to follow.
    Continuous: sends zeros when idle, as a Soapy sink or Radio Sink needs. Otherwise bursts have packet_len tags, for a USRP sink.

    The status port sends gain, tx_power_db, shortfall_db and target_reachable after each burst.

file_format: 1
