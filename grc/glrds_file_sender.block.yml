id: glrds_file_sender
label: File Sender
category: '[GLRDS]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: paths
    label: Files
    dtype: raw
    default: "['first.txt', 'second.txt']"
-   id: repeats
    label: Repeats
    dtype: int
    default: '1'
-   id: named
    label: Send Names
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

outputs:
-   id: pdus
    domain: message

asserts:
- ${ link.packet_symbols is not None }
- ${ 1 <= repeats <= 1000 }

templates:
    imports: from gnuradio import glrds
    make: glrds.file_sender(${link}, ${paths}, repeats=${repeats}, named=${named})

documentation: |-
    Cuts files into numbered PDUs for the Payload Encoder, and then ends the flowgraph.

    Files: a list of paths, or one pattern such as 'docs/*.md', of up to 64 MiB each. User 0 sends the first.
    Repeats: send everything this many times. A packet lost in one round may arrive in the next.
    Send Names: each file arrives under its name, and there may be more files than users. Without names, each user sends one.

file_format: 1
