id: glrds_transmitter
label: Transmitter
category: '[GLRDS]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: samples_per_chip
    label: Samples per Chip
    dtype: real
    default: '1'
-   id: gap_symbols
    label: Gap (symbols)
    dtype: int
    default: '0'
-   id: combine
    label: Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Vector of users, Sum]
-   id: user
    label: Only User
    dtype: raw
    default: None
    hide: ${ 'part' if user is None else 'none' }
-   id: bursts
    label: Burst Tags
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if bursts else 'part' }
-   id: idle_symbols
    label: Idle (symbols)
    dtype: int
    default: '0'
    hide: ${ 'none' if idle_symbols else 'part' }

inputs:
-   label: data
    dtype: complex
    vlen: ${ link.users }

outputs:
-   label: out
    dtype: complex
    vlen: ${ 1 if combine else link.users }

asserts:
- ${ 1 <= samples_per_chip <= 1000 }
- ${ gap_symbols >= 0 and idle_symbols >= 0 }
- ${ not bursts or link.packet_symbols is not None }
- ${ user is None or 0 <= user < link.users }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.transmitter(
            ${link},
            samples_per_chip=${samples_per_chip},
            gap_symbols=${gap_symbols},
            combine=${combine},
            user=${user},
            bursts=${bursts},
            idle_symbols=${idle_symbols})

documentation: |-
    Takes one data symbol for each user, adds the link's training and pilots, spreads, and shapes the pulses. Feed it from a Payload Encoder, or with symbols of your own. Each packet's first chip has a packet_start tag.

    On an unslotted link each user's packets start at its own times, and a user whose data is all zeros is silent.

    Samples per Chip: any number from 1, whole or not. At 1 the chips go out unshaped.
    Gap: silence after each packet. On an unslotted link it is the mean of a random wait before each.
    Output: a vector of the users' samples, for the Array Channel; or their sum, for a radio, scaled to a magnitude of at most 1.
    Only User: send this user alone, numbered from 0; None sends all.
    Burst Tags: make each packet one burst, with tx_sob, tx_eob and packet_len tags, so that a radio stops cleanly while there is nothing to send.
    Idle: silence to send whenever the Payload Encoder runs out. A simulated receiver needs it to finish the last packet.

file_format: 1
