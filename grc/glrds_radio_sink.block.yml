id: glrds_radio_sink
label: Radio Sink
category: '[GLRDS]'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: driver=hackrf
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
-   id: bursts
    label: Bursts
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   label: in
    dtype: complex

asserts:
- ${ sample_rate > 0 and frequency > 0 }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.radio_sink(
            ${device}, ${sample_rate}, ${frequency}, gain=${gain}, port=${port}, bursts=${bursts})

documentation: |-
    Transmits one stream. With Bursts it needs the Transmitter's Burst Tags. It wraps GNU Radio's SoapySDR or UHD block, and leaves the driver's DC and I/Q corrections as they are. Its attribute sample_rate is the rate that the radio really has.

    Device: driver=hackrf for SoapySDR; uhd or type=b200 for UHD. More arguments follow after commas.
    Gain, Antenna Port: None and an empty port keep the driver's own.

file_format: 1
