id: glrds_array_channel
label: Array Channel
category: '[GLRDS]'
flags: [python]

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
-   id: samples_per_chip
    label: Samples per Chip
    dtype: real
    default: '1'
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
-   id: doppler
    label: Doppler (fd T)
    dtype: real
    default: '1e-4'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: scenario
    label: More Settings
    dtype: raw
    default: '{}'
    hide: ${ 'none' if scenario else 'part' }

inputs:
-   label: users
    dtype: complex
    vlen: ${ link.users }

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 64 }
- ${ 1 <= samples_per_chip <= 1000 }
- ${ 0 <= doppler <= 0.5 }
- ${ seed >= 0 }
- ${ isinstance(scenario, dict) }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.array_channel(
            ${link},
            ${antennas},
            samples_per_chip=${samples_per_chip},
            seed=${seed},
            snr_db=${snr_db},
            jammer=${ jammers if jammer == 'list' else repr(str(jammer)) },
            jammer_db=${jammer_db},
            doppler=${doppler},
            **${scenario})
    callbacks:
    - set_snr_db(${snr_db})
    - set_jammer_db(${jammer_db})

documentation: |-
    Carries a Transmitter's vector of users to a line of antennas, through fading multipath, with jammers and noise. It is the channel of the CDMA Source, and the same seed gives the same draw. Tags pass through.

    Samples per Chip: the Transmitter's.
    Es/N0 and Jammer Power: as in the CDMA Source. Both can change while running.
    More Settings: a dict of any other Scenario fields, such as {'max_offset': 0.005, 'max_first_delay': 3}.

    On an unslotted link each user becomes a separate radio, with its own delay of up to a packet, clock, carrier and power. More Settings then takes the fields of Traffic, such as {'clock_ppm': 50, 'linewidth_hz': 5}.

file_format: 1
