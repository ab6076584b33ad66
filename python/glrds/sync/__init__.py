"""From raw samples to chips.

Shared parts: `front_end` (checks, mixing, the matched filter, jammer removal), `search` (where a
code is, and how likely that is by chance) and `tracking` (one transmission's clock and carrier).
`slotted` and `free_running` arrange them for one kind of link each.
"""
