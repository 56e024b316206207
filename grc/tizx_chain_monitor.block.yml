id: tizx_chain_monitor
label: QT GUI Chain Monitor
category: '[TI ZX]/Windows'
flags: [python, need_qt_gui]

parameters:
-   id: name
    label: Name
    dtype: string
    default: ''
    hide: ${ 'none' if name else 'part' }
-   id: target_ser
    label: Target SER
    dtype: raw
    default: None
-   id: delay
    label: Known Delay
    dtype: int
    default: '0'
    hide: ${ 'none' if delay else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: status
    optional: true
-   label: sent
    domain: stream
    dtype: complex
-   label: got
    domain: stream
    dtype: complex

asserts:
- ${ target_ser is None or 0 < target_ser <= 1 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.chain_monitor(
            name=${name},
            target_ser=${target_ser},
            delay=${delay},
        )
        ${gui_hint() % ('self.%s.widget' % id)}
    callbacks:
    - set_target_ser(${target_ser})

file_format: 1
