id: tizx_link_monitor
label: QT GUI Link Monitor
category: '[TI ZX]/Windows'
flags: [python, need_qt_gui]

parameters:
-   id: name
    label: Name
    dtype: string
    default: ''
    hide: ${ 'none' if name else 'part' }
-   id: user
    label: User
    dtype: int
    default: '0'
    hide: ${ 'none' if user else 'part' }
-   id: full_scale
    label: Full Scale
    dtype: raw
    default: '1.0'
    hide: part
-   id: plots
    label: Plots
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: status

asserts:
- ${ 0 <= user < 64 }
- ${ full_scale is None or full_scale > 0 }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.link_monitor(
            name=${name},
            user=${user},
            full_scale=${full_scale},
            plots=${plots},
        )
        ${gui_hint() % ('self.%s.widget' % id)}

file_format: 1
