id: glrds_datagram_splitter
label: Datagram Splitter
category: '[GLRDS]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: user
    label: Send as User
    dtype: raw
    default: None

inputs:
-   id: pdus
    domain: message

outputs:
-   id: pdus
    domain: message

asserts:
- ${ link.packet_symbols is not None }
- ${ user is None or 0 <= user < link.users }

templates:
    imports: from gnuradio import glrds
    make: glrds.datagram_splitter(${link}, user=${user})

documentation: |-
    Cuts each PDU into fragments that fit a packet, for the Payload Encoder. A Datagram Joiner puts them together again. A PDU that needs more than 255 fragments is dropped with a warning.

    Send as User: a number from 0; None takes it from the PDU's metadata.

file_format: 1
