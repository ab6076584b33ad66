# Written by scripts/receiver_blocks.py; change that, not this.
id: glrds_eig_receiver
label: EIG Receiver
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
    default: '''auto'''
    dtype: raw
-   id: passes
    label: Passes
    default: '1'
    dtype: raw
    hide: ${ 'part' if passes == 1 else 'none' }
-   id: forget
    label: Forget
    default: '''auto'''
    dtype: raw
    hide: ${ 'part' if forget == 'auto' else 'none' }
-   id: loading
    label: Loading
    default: '''auto'''
    dtype: raw
    hide: ${ 'part' if loading == 'auto' else 'none' }
-   id: solve_every
    label: Solve Every
    default: '56'
    dtype: raw
    hide: ${ 'part' if solve_every == 56 else 'none' }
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
- ${ not isinstance(rank, (int, float)) or 1 <= rank <= 16384 }
- ${ not isinstance(passes, (int, float)) or 1 <= passes <= 1000 }
- ${ not isinstance(forget, (int, float)) or 0.5 <= forget <= 1 }
- ${ not isinstance(loading, (int, float)) or 0 <= loading <= 1e+06 }
- ${ not isinstance(solve_every, (int, float)) or 1 <= solve_every <= 1024 }
- ${ not isinstance(carrier_gain, (int, float)) or 0 <= carrier_gain <= 0.5 }
- ${ [glrds.EIG.check(link, antennas, rank=rank, passes=passes, forget=forget, loading=loading, solve_every=solve_every, carrier_gain=carrier_gain, keep_state=keep_state, coarse_training=coarse_training)] }
- ${ insight_every >= 1 }
templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import glrds
    make: |-
        glrds.eig_receiver(
            ${link},
            ${antennas},
            rank=${rank},
            passes=${passes},
            forget=${forget},
            loading=${loading},
            solve_every=${solve_every},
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
    - 'set(**{''loading'': ${loading}})'
    - 'set(**{''carrier_gain'': ${carrier_gain}})'
    - 'set(**{''keep_state'': ${keep_state}})'
    - 'set(**{''coarse_training'': ${coarse_training}})'
documentation: |-
    Wiener filter on the principal eigenvectors. The Wiener filter on the D principal eigenvectors of R.

    One snapshot in, one soft symbol per user out. A packet_start tag starts training, and the rest of the packet runs on the receiver's own decisions.

    The Outputs tab adds the error, the chosen branch or rank, log-likelihood ratios (positive for bit 0), each user's SINR estimate, and messages for the Insight Display.

    Rank: Principal eigenvectors, D. 'auto' follows past errors. Put a word in quotes: 'auto'.
    Passes: Steps of orthogonal iteration at each solve. It can change while running.
    Forget: Forgetting factor, lambda. The memory is 1 / (1 - forget) symbols. auto follows the fading. Put a word in quotes: 'auto'. It can change while running.
    Loading: Diagonal loading, in units of the measured noise floor times the number of taps. auto follows the filter's errors. Put a word in quotes: 'auto'. It can change while running.
    Solve Every: The most symbols between filter updates, once converged; a short memory makes it fewer. 1 updates at every symbol.
    Carrier Gain: Gain of each user's phase loop, per symbol. 0 holds each carrier at its given offset. It can change while running.
    Keep State: Carry what was learnt from one packet into the next. It can change while running.
    Coarse Training: Nobody needs the outputs during training, so solve there only as often as the data symbols need. It can change while running.
file_format: 1
