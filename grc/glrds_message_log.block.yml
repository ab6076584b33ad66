id: glrds_message_log
label: Message Log
category: '[GLRDS]'
flags: [python]

parameters: []

inputs:
-   id: in
    domain: message

templates:
    imports: from gnuradio import glrds
    make: glrds.message_log()

documentation: |-
    Prints one readable line for each message: a packet from the Packet Finder, a user's status from the Code Tracker, a PDU's metadata and length, or any other dictionary.

file_format: 1
