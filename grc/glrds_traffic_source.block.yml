id: glrds_traffic_source
label: Traffic Source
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
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '2.4e6'
-   id: load
    label: Load
    dtype: raw
    default: '4'
-   id: snr_db
    label: Weakest Es/N0 (dB)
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
-   id: packets
    label: Packets per Radio
    dtype: int
    default: '0'
    hide: ${ 'none' if packets else 'part' }
-   id: seconds
    label: Seconds
    dtype: real
    default: '0'
    hide: ${ 'none' if seconds else 'part' }
-   id: pace
    label: Samples per Second
    dtype: real
    default: '0'
    hide: ${ 'none' if pace else 'part' }
-   id: power_range_db
    label: Power Range (dB)
    category: Radios
    dtype: real
    default: '10'
    hide: part
-   id: clock_ppm
    label: Clock Error (ppm)
    category: Radios
    dtype: real
    default: '20'
    hide: part
-   id: max_offset_hz
    label: Max Carrier Offset (Hz)
    category: Radios
    dtype: raw
    default: None
    hide: part
-   id: linewidth_hz
    label: Linewidth (Hz)
    category: Radios
    dtype: real
    default: '0'
    hide: part
-   id: doppler
    label: Doppler (fd T)
    category: Radios
    dtype: real
    default: '1e-4'
    hide: part
-   id: front_end
    label: Front End
    category: Radios
    dtype: raw
    default: "'ideal'"
    hide: part
-   id: traffic
    label: More Settings
    category: Radios
    dtype: raw
    default: '{}'
    hide: ${ 'none' if traffic else 'part' }

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }
-   id: sent
    domain: message
    optional: true

asserts:
- ${ 1 <= antennas <= 64 }
- ${ load is None or 0 <= load <= link.users }
- ${ sample_rate >= (link.chip_rate or 0) }
- ${ seed >= 0 and packets >= 0 and seconds >= 0 and pace >= 0 }
- ${ 0 <= doppler <= 0.5 }
- ${ isinstance(traffic, dict) }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.traffic_source(
            ${link},
            ${antennas},
            ${sample_rate},
            seed=${seed},
            pace=${pace} or None,
            load=${load},
            packets=${packets} or None,
            seconds=${seconds} or None,
            snr_db=${snr_db},
            jammer=${ jammers if jammer == 'list' else repr(str(jammer)) },
            jammer_db=${jammer_db},
            power_range_db=${power_range_db},
            clock_ppm=${clock_ppm},
            max_offset_hz=${max_offset_hz},
            linewidth_hz=${linewidth_hz},
            doppler=${doppler},
            front_end=${front_end},
            **${traffic})
    callbacks:
    - set_load(${load})
    - set_snr_db(${snr_db})
    - set_jammer_db(${jammer_db})

documentation: |-
    Simulates separate radios, one for each user of the link. Each sends random payloads when it likes, with its own clock, carrier, power and paths, to a line of antennas with jammers and noise. As each packet starts, the sent port gives a PDU of its payload with its user, sequence, sample, offset_hz and snr_db.

    Load: the mean number of radios on the air, from 0 to the link's users. It can change while running. With None, each radio sends its packets (3 unless told) nearly back to back.
    Weakest Es/N0: per antenna. Each radio is 0 to Power Range dB above it. It can change while running.
    Jammer Power: over the weakest radio's received power. It can change while running.
    Packets per Radio, Seconds: the streams end after this many; 0 sets no limit.
    Samples per Second: keep to this pace, in place of a Throttle; 0 runs at full speed.

    Radios: clocks and carriers are uniform within their limits. A Max Carrier Offset of None stays a little inside what the link searches. Front End is 'ideal', 'cheap', or a dict such as {'bits': 4}. More Settings is a dict of any other Traffic fields.

file_format: 1
