id: tizx_radio_sink
label: Radio Sink
category: '[TI ZX]/Radios'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: ''
-   id: freq
    label: Frequency (Hz)
    dtype: real
    default: '0'
-   id: samp_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: gain
    label: Gain (dB)
    dtype: raw
    default: None
-   id: lo_offset
    label: LO Offset (Hz)
    dtype: real
    default: '0.0'
-   id: antenna
    label: Antenna
    dtype: string
    default: ''
    hide: part
-   id: clock_source
    label: Clock Source
    dtype: string
    default: ''
    hide: part
-   id: channels
    label: Channels
    dtype: int
    default: '1'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

asserts:
- ${ samp_rate > 0 }
- ${ 1 <= channels <= 64 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.radio_sink(
            device=${device},
            freq=${freq},
            samp_rate=${samp_rate},
            gain=${gain},
            antenna=${antenna},
            lo_offset=${lo_offset},
            clock_source=${clock_source},
            channels=${channels},
        )
    callbacks:
    - adjust_freq(${freq})
    - adjust_gain(${gain})

file_format: 1
