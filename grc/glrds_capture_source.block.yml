id: glrds_capture_source
label: Capture Source
category: '[GLRDS]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: more_paths
    label: More Files
    dtype: raw
    default: '[]'
    hide: ${ 'none' if more_paths else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '3'
-   id: format
    label: Format
    dtype: string
    default: sigmf
    options: [sigmf, cf32, ci16, ci8, cu8, rf32, ri16, ri8]
    option_labels: [From the file, Raw cf32, Raw ci16, Raw ci8, Raw cu8, Raw rf32, Raw ri16, Raw ri8]
-   id: rate
    label: Sample Rate
    dtype: real
    default: '2.4e6'
    hide: ${ 'all' if format == 'sigmf' else 'none' }
-   id: channels
    label: Channels per File
    dtype: int
    default: '1'
    hide: ${ 'all' if format == 'sigmf' else 'none' }
-   id: intermediate_hz
    label: Intermediate (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if intermediate_hz else 'part' }
-   id: invert
    label: Invert Spectrum
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if invert else 'part' }
-   id: parts
    label: More Files Are
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Antennas, Later parts]
    hide: ${ 'none' if more_paths else 'all' }
-   id: select
    label: Chosen Antennas
    dtype: raw
    default: None
    hide: ${ 'part' if select is None else 'none' }
-   id: skip
    label: Skip (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if skip else 'part' }
-   id: duration
    label: Duration (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if duration else 'part' }
-   id: file_rate
    label: Rate Override
    dtype: real
    default: '0'
    hide: ${ 'all' if format != 'sigmf' else 'none' if file_rate else 'part' }
-   id: fill_gaps
    label: Lost Samples
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Tag, Fill with zeros]
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if repeat else 'part' }

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 64 }
- ${ isinstance(more_paths, (list, tuple)) }
- ${ format == 'sigmf' or rate > 0 }
- ${ format == 'sigmf' or select is not None or channels * (1 if parts else 1 + len(more_paths)) == antennas }
- ${ select is None or len(select) == antennas }
- ${ skip >= 0 and duration >= 0 and file_rate >= 0 }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.capture_source(
            [${path}, *${more_paths}], ${antennas},
        % if format.strip('\'"') != 'sigmf':
            format=${format}, rate=${rate}, channels=${channels},
        % else:
            rate=(${file_rate}) or None,
        % endif
            parts=${parts}, select=${select}, skip=${skip}, duration=(${duration}) or None,
            intermediate_hz=${intermediate_hz}, invert=${invert},
            fill_gaps=${fill_gaps}, repeat=${repeat})

documentation: |-
    Plays a recording as one complex stream per antenna, as fast as the flowgraph takes it. Integer samples are scaled to -1 to 1. Clipping is reported at the end.

    File: SigMF (a pair, an archive or a collection), WAV, a File Meta Sink's file, .npy, .mat or raw samples. A named pipe, or - for standard input, may hold raw samples or WAV.
    More Files: further antennas' files, or later parts of the recording, as a list such as ['b.bin', 'c.bin'].
    Antennas: must equal the number of channels in all the files, or of those chosen.
    Format: for raw files, pick or type a sample type, such as ci16_be or the packed ri2.
    Chosen Antennas: a list such as [0, 2], counted from 0, or None for all.
    Skip, Duration: the seconds to leave out at the start, and to play after them; a duration of 0 plays to the end.
    Rate Override: samples per second, for a file that has no rate or a wrong one; 0 keeps the file's.
    Intermediate: where the signal lies in the stored samples; it is mixed down to 0.
    Invert Spectrum: conjugate after mixing, as swapped I and Q or a high-side oscillator need.
    Lost Samples: where the file marks a gap, add an rx_time tag for the Packet Finder, or fill it with zeros, which keeps the timing for aligned packets and for the Code Tracker.

file_format: 1
