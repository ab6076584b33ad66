id: glrds_packet_finder
label: Packet Finder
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
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: false_alarm_rate
    label: False packets/s
    dtype: real
    default: '1e-4'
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
-   label: chips
    dtype: complex
    multiplicity: ${ antennas }
-   domain: message
    id: packets
    optional: true

asserts:
- ${ antennas >= 1 }
- ${ len(link.training) >= 4 }
- ${ sample_rate > 0 and sample_rate >= (link.chip_rate or 0) }
- ${ false_alarm_rate > 0 }
- ${ carrier_hz >= 0 }

templates:
    imports: from gnuradio import glrds
    make: |-
        glrds.packet_finder(
            ${link}, ${antennas}, ${sample_rate},
            false_alarm_rate=${false_alarm_rate}, carrier_hz=${carrier_hz} or None)

documentation: |-
    Finds packets by their training in one sample stream per antenna, and gives their chips. Connect it to a Snapshot Framer set to "At tags". It applies the matched filter, works under a jammer, estimates each user's carrier offset and follows the sample clock.

    Sample rate: any rate from the link's chip rate up. A link with no chip rate is taken at one sample per chip. If the radio's rx_rate tag gives another rate, that one is used.
    False packets/s: the most packets per second that it reports, on average, where there are none. A higher rate finds slightly weaker packets.
    Carrier: where the senders are, if the radio is tuned beside them and says so in an rx_freq tag. 0 means that they are wherever it is tuned.

    The first chip of a packet carries a packet_start tag with packet (a count), sample and offsets (cycles per symbol). When a packet ends, the packets port gives these with removed_offset, complete, reason and clock_ppm.

    Lost samples, retuning and a new rate cost the packet that they fall in, with one warning and a count at the end. An rx_time tag marks a loss; without one, the block notices a jump in timing or an early end.

file_format: 1
