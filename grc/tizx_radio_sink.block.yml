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
    - set_freq(${freq})
    - set_gain(${gain})

documentation: |-
    Transmits through any USRP or SoapySDR radio. Set Continuous on the block before it. When the input ends, it stays until the last sample is on the air.

    Frequency: choose one on which you may transmit. One that the device cannot reach is refused.
    Gain: with None, the lowest.
    Device: uhd:ARGS or soapy:ARGS, such as soapy:driver=hackrf.
    Sample Rate: of this block's stream. The device gets a rate that it has, and the samples are converted.
    LO Offset: moves the radio's DC spike out of the signal, in software if the device has no baseband tuner.
    Antenna, Clock Source: empty for the device's own. A wrong name lists the choices, and an external clock must lock.

file_format: 1
