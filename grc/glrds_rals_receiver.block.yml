# Written by scripts/receiver_blocks.py; change that, not this.
id: glrds_rals_receiver
label: RALS Receiver
category: '[GLRDS]/Receivers'
flags:
- python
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
-   id: rank
    label: Rank
    default: '4'
    dtype: raw
-   id: taps
    label: Taps
    default: '3'
    dtype: raw
    hide: ${ 'part' if taps == 3 else 'none' }
-   id: branches
    label: Branches
    default: '12'
    dtype: raw
    hide: ${ 'part' if branches == 12 else 'none' }
-   id: passes
    label: Passes
    default: '2'
    dtype: raw
    hide: ${ 'part' if passes == 2 else 'none' }
-   id: forget
    label: Forget
    default: '0.999'
    dtype: raw
    hide: ${ 'part' if forget == 0.999 else 'none' }
-   id: initial_inverse
    label: Initial Inverse
    default: '0.01'
    dtype: raw
    hide: ${ 'part' if initial_inverse == 0.01 else 'none' }
-   id: switching
    label: Switching
    default: past
    dtype: string
    options:
    - past
    - present
    hide: ${ 'part' if switching == 'past' else 'none' }
-   id: normalise
    label: Normalise
    default: 'True'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    hide: ${ 'part' if normalise == True else 'none' }
-   id: carrier_gain
    label: Carrier Gain
    default: '0.03'
    dtype: raw
    hide: ${ 'part' if carrier_gain == 0.03 else 'none' }
-   id: keep_state
    label: Keep State
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    hide: ${ 'part' if keep_state == False else 'none' }
-   id: coarse_training
    label: Coarse Training
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    hide: ${ 'part' if coarse_training == False else 'none' }
-   id: error_port
    label: Error
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    category: Outputs
    hide: part
-   id: choice_port
    label: Branch or Rank
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    category: Outputs
    hide: part
-   id: llr_port
    label: LLR
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    category: Outputs
    hide: part
-   id: sinr_port
    label: SINR (dB)
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    category: Outputs
    hide: part
-   id: insight_port
    label: Insight
    default: 'False'
    dtype: bool
    options:
    - 'False'
    - 'True'
    option_labels:
    - 'No'
    - 'Yes'
    category: Outputs
    hide: part
-   id: insight_every
    label: Insight Every
    dtype: int
    default: '1000'
    category: Outputs
    hide: ${ 'part' if insight_port else 'all' }
inputs:
-   label: in
    dtype: complex
    vlen: ${ link.snapshot_size(antennas) }
outputs:
-   label: soft
    dtype: complex
    vlen: ${ link.users }
-   label: error
    dtype: complex
    vlen: ${ link.users }
    hide: ${ not error_port }
-   label: choice
    dtype: int
    vlen: ${ link.users }
    hide: ${ not choice_port }
-   label: llr
    dtype: float
    vlen: ${ link.users * link.bits_per_symbol }
    hide: ${ not llr_port }
-   label: sinr
    dtype: float
    vlen: ${ link.users }
    hide: ${ not sinr_port }
-   id: insight
    domain: message
    optional: true
    hide: ${ not insight_port }
asserts:
- ${ not isinstance(rank, (int, float)) or 1 <= rank <= 4096 }
- ${ not isinstance(taps, (int, float)) or 1 <= taps <= 4096 }
- ${ not isinstance(branches, (int, float)) or 1 <= branches <= 1024 }
- ${ not isinstance(passes, (int, float)) or 1 <= passes <= 100 }
- ${ not isinstance(forget, (int, float)) or 0.5 <= forget <= 1 }
- ${ not isinstance(initial_inverse, (int, float)) or 1e-09 <= initial_inverse <= 1e+09 }
- ${ not isinstance(carrier_gain, (int, float)) or 0 <= carrier_gain <= 0.5 }
- ${ [glrds.RALS.check(link, antennas, rank=rank, taps=taps, branches=branches, passes=passes, forget=forget, initial_inverse=initial_inverse, switching=switching, normalise=normalise, carrier_gain=carrier_gain, keep_state=keep_state, coarse_training=coarse_training)] }
- ${ insight_every >= 1 }
templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import glrds
    make: |-
        glrds.rals_receiver(
            ${link},
            ${antennas},
            rank=${rank},
            taps=${taps},
            branches=${branches},
            passes=${passes},
            forget=${forget},
            initial_inverse=${initial_inverse},
            switching=${switching},
            normalise=${normalise},
            carrier_gain=${carrier_gain},
            keep_state=${keep_state},
            coarse_training=${coarse_training},
            insight_every=${insight_every})
        % if not error_port() and (choice_port() or llr_port() or sinr_port()):
        self.connect((self.${id}, 1), blocks.null_sink(self.${id}.output_signature().sizeof_stream_item(1)))
        % endif
        % if not choice_port() and (llr_port() or sinr_port()):
        self.connect((self.${id}, 2), blocks.null_sink(self.${id}.output_signature().sizeof_stream_item(2)))
        % endif
        % if not llr_port() and (sinr_port()):
        self.connect((self.${id}, 3), blocks.null_sink(self.${id}.output_signature().sizeof_stream_item(3)))
        % endif
    callbacks:
    - 'set(**{''passes'': ${passes}})'
    - 'set(**{''forget'': ${forget}})'
    - 'set(**{''carrier_gain'': ${carrier_gain}})'
    - 'set(**{''keep_state'': ${keep_state}})'
    - 'set(**{''coarse_training'': ${coarse_training}})'
documentation: |-
    The paper's own recursion, in NumPy. The paper's rank-one recursions at its published settings, in NumPy. It is slow, and for
        study: those settings cannot separate many users.

    One snapshot in, one soft symbol per user out. A packet_start tag starts training, and the rest of the packet runs on the receiver's own decisions.

    The Outputs tab adds the error, the chosen branch or rank, log-likelihood ratios (positive for bit 0), each user's SINR estimate, and messages for the Insight Display.

    Rank: Columns, D.
    Taps: Taps in a column, I.
    Branches: Branches, B.
    Passes: Passes over S and W, T. It can change while running.
    Forget: The forgetting factor, lambda. It can change while running.
    Initial Inverse: Every inverse starts as this times I.
    Switching: W learns from the branch with the least past error, or, as published, the least error on the present symbol. The output never depends on the present symbol.
    Normalise: Scale each packet so that its first snapshot has the reference scenario's power. Otherwise the weight of initial_inverse depends on the input's gain, as in the paper.
    Carrier Gain: Gain of each user's phase loop, per symbol. 0 holds each carrier at its given offset. It can change while running.
    Keep State: Carry what was learnt from one packet into the next. It can change while running.
    Coarse Training: Nobody needs the outputs during training, so solve there only as often as the data symbols need. It can change while running.
file_format: 1
