id: variable_glrds_link
label: Link
category: '[GLRDS]'
flags: [show_id, python]

parameters:
-   id: path
    label: Link File
    dtype: file_open
    default: ''
    hide: ${ 'none' if path else 'part' }
-   id: modulation
    label: Modulation
    dtype: string
    default: qpsk
    options: [qpsk, bpsk]
    option_labels: [QPSK, BPSK]
    hide: ${ 'all' if path else 'none' }
-   id: family
    label: Codes
    dtype: enum
    default: random
    options: [random, gold, kasami, walsh, gps, given]
    option_labels: [Random, Gold, Kasami, Walsh, GPS C/A, Rows or file]
    hide: ${ 'all' if path else 'none' }
-   id: users
    label: Users
    dtype: int
    default: '8'
    hide: ${ 'all' if path or family in ('gps', 'given') else 'none' }
-   id: chips
    label: Chips per Symbol
    dtype: int
    default: '16'
    hide: ${ 'all' if path or family in ('gps', 'given') else 'none' }
-   id: code_symbols
    label: Symbols per Code
    dtype: int
    default: '1'
    hide: ${ 'all' if path or family != 'random' else 'part' if code_symbols == 1 else 'none' }
-   id: code_seed
    label: Code Seed
    dtype: int
    default: '0'
    hide: ${ 'all' if path or family != 'random' else 'part' }
-   id: prns
    label: PRNs
    dtype: int_vector
    default: '[1, 2, 3, 4]'
    hide: ${ 'all' if path or family != 'gps' else 'none' }
-   id: codes
    label: Rows or 'File'
    dtype: raw
    default: '[[1, 1, 1, -1], [1, -1, 1, 1]]'
    hide: ${ 'all' if path or family != 'given' else 'none' }
-   id: channel_chips
    label: Channel Chips
    dtype: int
    default: '10'
    hide: ${ 'all' if path else 'none' }
-   id: packet_symbols
    label: Packet Symbols
    dtype: int
    default: '1500'
    hide: ${ 'all' if path else 'none' }
-   id: training_file
    label: Training File
    dtype: file_open
    default: ''
    hide: ${ 'all' if path else 'none' if training_file else 'part' }
-   id: training_symbols
    label: Training Symbols
    dtype: int
    default: '200'
    hide: ${ 'all' if path or training_file else 'none' }
-   id: training_seed
    label: Training Seed
    dtype: int
    default: '0'
    hide: ${ 'all' if path or training_file else 'part' }
-   id: pilot_every
    label: Pilot Every
    dtype: int
    default: '0'
    hide: ${ 'all' if path else 'none' if pilot_every else 'part' }
-   id: access
    label: Access
    dtype: string
    default: slotted
    options: [slotted, unslotted]
    option_labels: [Slotted, Unslotted]
    hide: ${ 'all' if path else 'part' if access == 'slotted' else 'none' }
-   id: chip_rate
    label: Chip Rate (Hz)
    category: Radio
    dtype: raw
    default: None
    hide: ${ 'all' if path else 'none' if chip_rate else 'part' }
-   id: pulse
    label: Pulse
    category: Radio
    dtype: string
    default: rrc
    options: [rrc, rect]
    option_labels: [Root raised cosine, Rectangular]
    hide: ${ 'all' if path else 'part' }
-   id: rolloff
    label: Roll-off
    category: Radio
    dtype: real
    default: '0.35'
    hide: ${ 'all' if path or pulse != 'rrc' else 'part' }
-   id: max_offset_hz
    label: Max Offset (Hz)
    category: Radio
    dtype: raw
    default: None
    hide: ${ 'all' if path else 'part' }

# GRC evaluates this while editing, so the link's own checks turn the block red.
value: >-
    ${ glrds.Link.load(path) if path else glrds.Link(
    modulation,
    codes if family == 'given'
    else dict(family='gps', prns=prns) if family == 'gps'
    else dict(family='random', users=users, chips=chips * code_symbols, seed=code_seed) if family == 'random'
    else dict(family=str(family), users=users, chips=chips),
    channel_chips,
    training=training_file or dict(length=training_symbols, seed=training_seed),
    packet_symbols=packet_symbols or None, pilot_every=pilot_every, chip_rate=chip_rate,
    pulse=pulse, rolloff=rolloff, max_offset_hz=max_offset_hz, access=access,
    spreading=chips if family == 'random' else None) }

asserts:
- ${ path or not packet_symbols or training_file or training_symbols <= packet_symbols }

templates:
    imports: from gnuradio import glrds
    var_make: |-
        self.${id} = ${id} = glrds.Link.load(${path}) if ${path} else glrds.Link(
            ${modulation},
        % if family == 'given':
            ${codes},
        % elif family == 'gps':
            {'family': 'gps', 'prns': ${prns}},
        % elif family == 'random':
            {'family': 'random', 'users': ${users}, 'chips': (${chips}) * (${code_symbols}), 'seed': ${code_seed}},
        % else:
            {'family': '${family}', 'users': ${users}, 'chips': ${chips}},
        % endif
            ${channel_chips},
            training=${training_file} or {'length': ${training_symbols}, 'seed': ${training_seed}},
            packet_symbols=${packet_symbols} or None,
            pilot_every=${pilot_every},
            chip_rate=${chip_rate},
            pulse=${pulse},
            rolloff=${rolloff},
            max_offset_hz=${max_offset_hz},
            access=${access},
            spreading=${chips if family == 'random' else None})

documentation: |-
    What both ends agree on: codes, modulation and packets. Give this block the ID "link", which every other GLRDS block takes by default.

    Link File: a link.toml. While it is empty, the fields apply. A relative path starts at the folder that GRC, or the flowgraph, was started in.
    Codes: Gold needs 2^n - 1 chips (7, 31, 63, 127, ...), Kasami 15, 63, 255, ..., Walsh a power of two. "Rows or file" takes users x chips values, or a file name in quotes.
    Symbols per Code: over 1 gives long codes, which change from symbol to symbol.
    Access: slotted users share a clock and start their packets together; unslotted ones are separate radios.
    Channel Chips: the first and last path of all users lie within this many chips.
    Packet Symbols: training included; 0 for one endless packet.
    Training: a file of symbols x users, or a length and a seed. Length 0 is for free-running users.
    Pilot Every: one known symbol in so many after the training; 0 for none.
    Chip Rate: None means the sample rate.
    Max Offset: the largest carrier offset to search; None means 1% of the symbol rate.

    Other blocks' fields can use link.users, link.chips and link.snapshot_size(antennas).

file_format: 1
