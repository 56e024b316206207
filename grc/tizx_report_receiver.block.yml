id: tizx_report_receiver
label: Report Receiver
category: '[TI ZX]/Packet Link'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5577

outputs:
-   domain: message
    id: out

asserts:
- ${ '://' in address }

templates:
    imports: from gnuradio import tizx
    make: |-
        tizx.report_receiver(
            address=${address},
        )

file_format: 1
