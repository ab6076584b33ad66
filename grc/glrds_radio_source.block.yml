id: glrds_radio_source
label: Radio Source
category: '[GLRDS]'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: driver=rtlsdr
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: 915e6
-   id: gain
    label: Gain (dB)
    dtype: raw
    default: None
-   id: port
    label: Antenna Port
    dtype: string
    default: ''
    hide: ${ 'none' if port else 'part' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }

asserts:
- ${ sample_rate > 0 and frequency > 0 }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.radio_source(
            ${device}, ${antennas}, ${sample_rate}, ${frequency}, gain=${gain}, port=${port})

documentation: |-
    Receives on any number of channels, all set alike, with automatic gain control off. It wraps GNU Radio's SoapySDR or UHD block, and leaves the driver's DC and I/Q corrections as they are. Its attribute sample_rate is the rate that the radio really has.

    Device: driver=rtlsdr for SoapySDR; uhd or type=b200 for UHD. More arguments follow after commas.
    Gain, Antenna Port: None and an empty port keep the driver's own.

file_format: 1
