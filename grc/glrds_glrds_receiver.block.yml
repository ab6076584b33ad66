# Written by scripts/receiver_blocks.py; change that, not this.
id: glrds_glrds_receiver
label: GLRDS Receiver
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
-   id: basis
    label: Basis
    default: code
    dtype: string
    options:
    - code
    - window
-   id: rank
    label: Rank
    default: '''default'''
    dtype: raw
-   id: span
    label: Span
    default: '''default'''
    dtype: raw
    hide: ${ 'part' if span == 'default' else 'none' }
-   id: taps
    label: Taps
    default: '''default'''
    dtype: raw
    hide: ${ 'part' if taps == 'default' else 'none' }
-   id: branches
    label: Branches
    default: '''default'''
    dtype: raw
    hide: ${ 'part' if branches == 'default' else 'none' }
-   id: passes
    label: Passes
    default: '''auto'''
    dtype: raw
    hide: ${ 'part' if passes == 'auto' else 'none' }
-   id: switching
    label: Switching
    default: past
    dtype: string
    options:
    - past
    - nearest
    hide: ${ 'part' if switching == 'past' else 'none' }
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
    default: '128'
    dtype: raw
    hide: ${ 'part' if solve_every == 128 else 'none' }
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
- ${ not isinstance(span, (int, float)) or 1 <= span <= 1024 }
- ${ not isinstance(taps, (int, float)) or 1 <= taps <= 4096 }
- ${ not isinstance(branches, (int, float)) or 1 <= branches <= 1024 }
- ${ not isinstance(passes, (int, float)) or 1 <= passes <= 100 }
- ${ not isinstance(forget, (int, float)) or 0.5 <= forget <= 1 }
- ${ not isinstance(loading, (int, float)) or 0 <= loading <= 1e+06 }
- ${ not isinstance(solve_every, (int, float)) or 1 <= solve_every <= 1024 }
- ${ not isinstance(carrier_gain, (int, float)) or 0 <= carrier_gain <= 0.5 }
- ${ [glrds.GLRDS.check(link, antennas, basis=basis, rank=rank, span=span, taps=taps, branches=branches, passes=passes, switching=switching, forget=forget, loading=loading, solve_every=solve_every, carrier_gain=carrier_gain, keep_state=keep_state, coarse_training=coarse_training)] }
- ${ insight_every >= 1 }
templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import glrds
    make: |-
        glrds.glrds_receiver(
            ${link},
            ${antennas},
            basis=${basis},
            rank=${rank},
            span=${span},
            taps=${taps},
            branches=${branches},
            passes=${passes},
            switching=${switching},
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
    GLRDS-RALS reduced-rank receiver. Estimates W^H S^H r, with a few taps in each column of S, by alternating least squares.

    One snapshot in, one soft symbol per user out. A packet_start tag starts training, and the rest of the packet runs on the receiver's own decisions.

    The Outputs tab adds the error, the chosen branch or rank, log-likelihood ratios (positive for bit 0), each user's SINR estimate, and messages for the Insight Display.

    Basis: Shape of the columns: the users' codes, or the paper's short windows.
    Rank: Columns, D. The window basis has 4 by default. The code basis starts with one for each user, and adds more once it is 0.3 to 0.9 dB behind a full-rank filter; auto does so at 0.05 dB. A number fixes them. Put a word in quotes: 'default', 'auto'.
    Span: Code basis: adjacent delays in a column, or a list with one for each column. By default 7, or channel_chips if less, until columns are added. Put a word in quotes: 'default'.
    Taps: Window basis: taps in a column, I, or a list with one for each column. By default 3. Put a word in quotes: 'default'.
    Branches: Branches, B. By default every delay window (code) or 12 (window). Put a word in quotes: 'default'.
    Passes: Alternating passes in each update, T. auto takes 1, or 2 where columns are many, or up to 3 in coarse training. The window basis takes 2. Put a word in quotes: 'auto'. It can change while running.
    Switching: Window basis: pick the branch by past errors, or by distance to the nearest constellation point.
    Forget: Forgetting factor, lambda. The memory is 1 / (1 - forget) symbols. auto follows the fading. Put a word in quotes: 'auto'. It can change while running.
    Loading: Diagonal loading, in units of the measured noise floor times the number of taps. auto follows the filter's errors. Put a word in quotes: 'auto'. It can change while running.
    Solve Every: The most symbols between filter updates, once converged; a short memory makes it fewer. 1 updates at every symbol.
    Carrier Gain: Gain of each user's phase loop, per symbol. 0 holds each carrier at its given offset. It can change while running.
    Keep State: Carry what was learnt from one packet into the next. It can change while running.
    Coarse Training: Nobody needs the outputs during training, so solve there only as often as the data symbols need. It can change while running.
file_format: 1
