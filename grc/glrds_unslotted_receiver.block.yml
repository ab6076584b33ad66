id: glrds_unslotted_receiver
label: Unslotted Receiver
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
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: carrier_hz
    label: Carrier (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier_hz else 'part' }

inputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: failed
    optional: true

asserts:
- ${ 1 <= antennas <= 64 }
- ${ link.access == 'unslotted' }
- ${ sample_rate > 0 and sample_rate >= (link.chip_rate or 0) }
- ${ carrier_hz >= 0 }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.unslotted_receiver(
            ${link}, ${antennas}, ${sample_rate}, carrier_hz=${carrier_hz} or None)

documentation: |-
    Decodes the packets of separate radios, which start when they like and collide. It finds each packet, decodes it and subtracts it, and so uncovers the weaker ones. It removes jammers too.

    Link: its Access must be Unslotted.
    Sample Rate: any rate from the link's chip rate up. If the radio's rx_rate tag gives another rate, that one is used.
    Carrier: where the senders are, if the radio is tuned beside them and says so in an rx_freq tag. 0 means that they are wherever it is tuned.

    The pdus port gives each payload whose CRC is right, with user, sequence, sample, offset_hz and sinr_db. The failed port gives a dictionary for each packet that was found but not decoded. Either comes at most four packet lengths after the packet's end.

file_format: 1
