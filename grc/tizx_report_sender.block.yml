id: tizx_report_sender
label: Report Sender
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5577

inputs:
-   domain: message
    id: in

asserts:
- ${ '://' in address }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.report_sender(
            address=${address},
        )

file_format: 1
