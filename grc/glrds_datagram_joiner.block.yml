id: glrds_datagram_joiner
label: Datagram Joiner
category: '[GLRDS]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: user
    label: Only User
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
    make: glrds.datagram_joiner(${link}, user=${user})

documentation: |-
    Puts the fragments of a Datagram Splitter together. A datagram comes out whole, with "user" in its metadata, or not at all.

    Only User: pass this sender's datagrams alone; None passes all.

file_format: 1
