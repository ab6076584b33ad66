id: glrds_jammer_canceller
label: Jammer Canceller
category: '[GLRDS]'
flags: [python]

parameters:
-   id: antennas
    label: Antennas
    dtype: int
    default: '4'

inputs:
-   label: ant
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   label: out
    dtype: complex

asserts:
- ${ 1 <= antennas <= 64 }

templates:
    imports: from gnuradio import glrds
    make: glrds.jammer_canceller(${antennas})

documentation: |-
    Makes one clean stream from the streams of a coherent array, for any receiver. It needs no link. With J antennas it cancels up to J - 1 wide jammers with their echoes, and cuts out tones, sweeps and pulses beyond those.

    The output has the rate, timing and phase of antenna 0, and comes up to 98,304 samples late. Tags stay on their samples.

    Use it for signals near or below the noise, such as GPS. A wanted signal that is stronger than the noise is cancelled as a jammer.

file_format: 1
