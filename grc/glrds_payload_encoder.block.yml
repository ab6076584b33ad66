id: glrds_payload_encoder
label: Payload Encoder
category: '[GLRDS]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part

inputs:
-   id: pdus
    domain: message

outputs:
-   label: data
    dtype: complex
    vlen: ${ link.users }

asserts:
- ${ link.packet_symbols is not None }

templates:
    imports: from gnuradio import glrds
    make: glrds.payload_encoder(${link})

documentation: |-
    Turns PDUs of bytes into data symbols for the Transmitter: a sequence number, a CRC-32, GNU Radio's rate-1/2 convolutional code, an interleaver and a scrambler.

    A PDU's metadata key "user" says who sends it (default 0). One payload fills one user's share of one packet: a little under half its data bits, which is 151 bytes with the default link. A longer one is an error, so put a Datagram Splitter before this block if PDUs may be longer.

    A packet goes out as soon as anyone has a payload; the others send idle frames, or nothing on an unslotted link. The key "more" = True holds a PDU back until one without it arrives, so that they share a packet.

file_format: 1
