id: tizx_comparator
label: Comparator
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '6'
    hide: part
-   id: sign_rate
    label: Sign Rate
    dtype: real
    default: 8e6
-   id: if_freq
    label: IF (Hz)
    dtype: real
    default: 880e3
-   id: bandwidth
    label: Bandwidth (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if bandwidth else 'part' }
-   id: comparators
    label: Comparators
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: [One, I and Q]
-   id: offset
    label: Offset
    dtype: real
    default: '0'
-   id: hysteresis
    label: Hysteresis
    dtype: real
    default: '0'
-   id: rise_delay
    label: Rise Delay (s)
    dtype: real
    default: '0'
    hide: part
-   id: clock_ppm
    label: Clock Offset (ppm)
    dtype: real
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: ${ 'float' if comparators == 1 else 'complex' }

asserts:
- ${ samp_rate > 0 and 2 <= sps <= 512 }
- ${ 4 <= sign_rate * sps / samp_rate <= 2048 }
- ${ 0 <= bandwidth <= 0.7 * samp_rate }
- ${ hysteresis >= 0 and rise_delay >= 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.comparator(
            samp_rate=${samp_rate},
            sps=${sps},
            sign_rate=${sign_rate},
            if_freq=${if_freq},
            bandwidth=${bandwidth},
            comparators=${comparators},
            offset=${offset},
            hysteresis=${hysteresis},
            rise_delay=${rise_delay},
            clock_ppm=${clock_ppm},
        )
    callbacks:
    - set_offset(${offset})
    - set_hysteresis(${hysteresis})

file_format: 1
