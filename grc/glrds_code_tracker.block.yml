id: glrds_code_tracker
label: Code Tracker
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
    default: '1'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: false_alarm_rate
    label: False-Alarm Rate
    dtype: real
    default: '1e-4'
    hide: part
-   id: despread
    label: Despread
    dtype: bool
    default: 'False'

inputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   label: user
    dtype: complex
    vlen: ${ (link.despread(0) if despread else link).snapshot_size(antennas) }
    multiplicity: ${ link.users }
-   id: status
    domain: message
    optional: true

asserts:
- ${ len(link.training) == 0 }
- ${ sample_rate > 0 and sample_rate >= (link.chip_rate or 0) }
- ${ 0 < false_alarm_rate < 1 }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.code_tracker(
            ${link}, ${antennas}, ${sample_rate},
            false_alarm_rate=${false_alarm_rate}, despread=${despread})

documentation: |-
    For users without training, such as GPS satellites. Suppresses steady jammers, searches for each code's delay and carrier offset, and then follows both. It cancels strong users, and keeps searching for those who are missing or have lost lock.

    Output k carries user k's snapshots, from the first whole period of its code, and zeros while the user is not in lock. Connect each to a receiver whose Link is link.of_user(k).

    Link: must have no training. Its Max Offset sets the width of the search.
    False-Alarm Rate: the chance that a code which is absent is reported as found.
    Despread: give only the correlations with the code, which is far less work for a large spreading factor. Each receiver's Link is then link.despread(k).

    The message port sends one dictionary per user after the first search and at the end, and one for each change: user, found, locked, offset_hz, code_start_s, first_symbol and lost_symbols.

file_format: 1
