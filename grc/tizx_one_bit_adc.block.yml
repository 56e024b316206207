id: tizx_one_bit_adc
label: 1-Bit ADC
category: '[TI ZX]/Paper Chain'
flags: [python]

parameters:
-   id: m_rx
    label: M_Rx
    dtype: int
    default: '3'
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
-   id: display
    label: Display Outputs
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: delay
    label: Known Delay
    dtype: int
    default: '0'
    hide: ${ 'none' if delay else 'part' }
-   id: rx_taps
    label: Receive Filter
    dtype: raw
    default: None
    hide: ${ 'part' if rx_taps is None else 'none' }
-   id: offset
    label: Threshold Offset
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: hysteresis
    label: Hysteresis
    dtype: real
    default: '0'
    hide: ${ 'none' if hysteresis else 'part' }
-   id: jitter
    label: Jitter (Symbols)
    dtype: real
    default: '0'
    hide: ${ 'none' if jitter else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: signs
    domain: stream
    dtype: complex
-   label: wave
    domain: stream
    dtype: complex
    hide: ${ not display }
-   label: held
    domain: stream
    dtype: complex
    hide: ${ not display }

asserts:
- ${ 1 <= m_rx <= 8 }
- ${ 0 < rolloff <= 1 }
- ${ 2 <= sps <= 96 and (sps == 6 or sps % m_rx == 0) }
- ${ 4 <= span <= 64 and span % 2 == 0 }
- ${ hysteresis >= 0 }
- ${ 0 <= jitter <= 0.25 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.one_bit_adc(
            m_rx=${m_rx},
            rolloff=${rolloff},
            sps=${ None if str(sps) == '6' else sps },
            span=${span},
            display=${display},
            delay=${delay},
            rx_taps=${rx_taps},
            offset=${offset},
            hysteresis=${hysteresis},
            jitter=${jitter},
            seed=${seed},
        )
    callbacks:
    - set_offset(${offset})
    - set_hysteresis(${hysteresis})
    - set_jitter(${jitter})

file_format: 1
