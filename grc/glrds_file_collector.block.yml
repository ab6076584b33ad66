id: glrds_file_collector
label: File Collector
category: '[GLRDS]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: folder
    label: Folder
    dtype: string
    default: received
-   id: originals
    label: Originals
    dtype: raw
    default: None
    hide: ${ 'none' if originals else 'part' }

inputs:
-   id: pdus
    domain: message

asserts:
- ${ link.packet_symbols is not None }

templates:
    imports: from gnuradio import glrds
    make: glrds.file_collector(${link}, ${folder}, originals=${originals})

documentation: |-
    Gathers the files of a File Sender from a Payload Decoder. When the flowgraph ends, it prints each file's lost packets.

    Folder: a file that came with its name is written there as soon as it is whole, and never over another. At the end, user 0's unnamed file becomes user0.bin, and so on. A file with lost packets gets ".incomplete" added to its name, and zeros in their place.
    Originals: the File Sender's list, if this machine has the files. They then keep their names, are compared with what arrived, and are never overwritten.

file_format: 1
