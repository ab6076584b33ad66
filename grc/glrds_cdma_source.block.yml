id: glrds_cdma_source
label: CDMA Source
category: '[GLRDS]'
flags: [python, throttle]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '3'
-   id: snr_db
    label: Es/N0 (dB)
    dtype: real
    default: '12'
-   id: jammer
    label: Jammer
    dtype: enum
    default: tone
    options: [none, tone, noise, sweep, pulse, list]
    option_labels: [None, Tone, Noise, Sweep, Pulses, List]
-   id: jammers
    label: Jammer List
    dtype: raw
    default: '[glrds.Tone(), glrds.Noise(bandwidth=0.2, power_db=10)]'
    hide: ${ 'part' if jammer == 'list' else 'all' }
-   id: jammer_db
    label: Jammer Power (dB)
    dtype: real
    default: '20'
    hide: ${ 'all' if jammer == 'none' else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: symbols
    label: Symbols
    dtype: int
    default: '0'
    hide: ${ 'none' if symbols else 'part' }
-   id: symbol_rate
    label: Symbols per Second
    dtype: real
    default: '0'
    hide: ${ 'none' if symbol_rate else 'part' }
-   id: fading
    label: Fading
    category: Channel
    dtype: string
    default: rayleigh
    options: [rayleigh, none]
    option_labels: [Rayleigh, None]
    hide: part
-   id: doppler
    label: Doppler (fd T)
    category: Channel
    dtype: real
    default: '1e-4'
    hide: part
-   id: path_powers_db
    label: Path Powers (dB)
    category: Channel
    dtype: real_vector
    default: '[0, -3, -6]'
    hide: part
-   id: max_first_delay
    label: Max First Delay
    category: Channel
    dtype: int
    default: '0'
    hide: part
-   id: delay_spread
    label: Delay Spread
    category: Channel
    dtype: raw
    default: None
    hide: ${ 'part' if delay_spread is None else 'none' }
-   id: max_angle_deg
    label: Max Angle (deg)
    category: Channel
    dtype: real
    default: '60'
    hide: part
-   id: channels
    label: Measured Channels
    category: Channel
    dtype: file_open
    default: ''
    hide: ${ 'none' if channels else 'part' }
-   id: front_end
    label: Front End
    category: Channel
    dtype: raw
    default: "'ideal'"
    hide: ${ 'part' if front_end == 'ideal' else 'none' }
-   id: one_transmitter
    label: One Transmitter
    category: Users
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if one_transmitter else 'part' }
-   id: cluster_deg
    label: Cluster (deg)
    category: Users
    dtype: raw
    default: None
    hide: ${ 'part' if cluster_deg is None else 'none' }
-   id: power_spread_db
    label: Power Spread (dB)
    category: Users
    dtype: real
    default: '1.5'
    hide: part
-   id: power_range_db
    label: Power Range (dB)
    category: Users
    dtype: real
    default: '0'
    hide: ${ 'none' if power_range_db else 'part' }
-   id: linewidth
    label: Linewidth
    category: Users
    dtype: real
    default: '0'
    hide: ${ 'none' if linewidth else 'part' }
-   id: max_offset
    label: Max Carrier Offset
    category: Users
    dtype: real
    default: '0'
    hide: part
-   id: powers_db
    label: Powers (dB)
    category: Users
    dtype: raw
    default: None
    hide: ${ 'part' if powers_db is None else 'none' }
-   id: angles_deg
    label: Angles (deg)
    category: Users
    dtype: raw
    default: None
    hide: ${ 'part' if angles_deg is None else 'none' }
-   id: offsets
    label: Carrier Offsets
    category: Users
    dtype: raw
    default: None
    hide: ${ 'part' if offsets is None else 'none' }
-   id: join_at
    label: Join at
    category: Users
    dtype: raw
    default: None
    hide: ${ 'part' if join_at is None else 'none' }
-   id: leave_at
    label: Leave at
    category: Users
    dtype: raw
    default: None
    hide: ${ 'part' if leave_at is None else 'none' }

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }
-   label: sent
    dtype: complex
    vlen: ${ link.users }
    optional: true

asserts:
- ${ 1 <= antennas <= 64 }
- ${ seed >= 0 and symbols >= 0 and symbol_rate >= 0 }
- ${ 0 <= doppler <= 0.5 }
- ${ channels or delay_spread is not None or max_first_delay + len(path_powers_db) <= link.channel_chips }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.cdma_source(
            ${link},
            ${antennas},
            seed=${seed},
            symbols=${symbols} or None,
            symbol_rate=${symbol_rate} or None,
            snr_db=${snr_db},
            jammer=${ jammers if jammer == 'list' else repr(str(jammer)) },
            jammer_db=${jammer_db},
            fading=${fading},
            doppler=${doppler},
            path_powers_db=${path_powers_db},
            max_first_delay=${max_first_delay},
            max_angle_deg=${max_angle_deg},
            power_spread_db=${power_spread_db},
            max_offset=${max_offset},
            powers_db=${powers_db},
            angles_deg=${angles_deg},
            offsets=${offsets},
            join_at=${join_at},
            leave_at=${leave_at},
            delay_spread=${delay_spread},
            one_transmitter=${one_transmitter},
            cluster_deg=${cluster_deg},
            power_range_db=${power_range_db},
            linewidth=${linewidth},
            front_end=${front_end},
            channels=${channels} or None)
    callbacks:
    - set_snr_db(${snr_db})
    - set_jammer_db(${jammer_db})

documentation: |-
    Simulates an uplink at one sample per chip: the link's users through fading multipath to a line of antennas, with jammers and noise. Packets follow back to back, each with a packet_start tag. The last output is the sent symbols, for the BER Sink. The defaults are the reference scenario.

    Es/N0: per antenna, for a user of mean power. It can change while running.
    Jammer List: any of glrds.Tone, Noise, Sweep, Pulse and Recorded, each with its own power_db, angle_deg, paths, start and stop.
    Jammer Power: over one user's received power, for jammers with no power_db. It can change while running.
    Seed: the channel, the data, the jammers and the noise. Each run starts again from it.
    Symbols: end after this many; 0 never ends.
    Symbols per Second: keep to this pace, in place of a Throttle; 0 runs at full speed.

    Channel: Max First Delay is in chips. Measured Channels is a .npy file of channels x taps x antennas, in place of the paths. With a Delay Spread, paths lie anywhere within that many chips, off the chip grid. Front End is 'ideal', 'cheap', or a dict such as {'bits': 4, 'image_db': -25}.
    Users: with One Transmitter they share one channel, and with a Cluster they stand close together. Power Spread is log-normal, and Power Range adds a uniform 0 to that many dB. The Linewidth of the phase noise and carrier offsets are in cycles per symbol. Powers, Angles and Carrier Offsets replace the random values, and Join at and Leave at are in symbols. Each takes one value or a list with one for each user.

file_format: 1
