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

documentation: |-
    Takes reports from the users' Report Senders over ZeroMQ, and passes the valid ones to the Base Station.

    Address: only this host, by default. Reports are not authenticated, so use tcp://*:5577 only on a network that you trust.

file_format: 1
