"""The chip's matched filter, evaluated between samples."""

import math

import numpy as np

from ..._tracking import ChipSampler
from ...link import Link
from ...link.pulse import pulse_shape

_FRACTIONS = 64
_RRC_REACH_CHIPS = 5


def matched_filter(link: Link, samples_per_chip: float) -> tuple[ChipSampler, int]:
    """A sampler for the link's pulse, and how many samples it reads on each side of a position."""
    is_rect = link.pulse == "rect"
    reach = math.ceil(
        (samples_per_chip + 1) / 2 if is_rect else _RRC_REACH_CHIPS * samples_per_chip
    )
    fractions = np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    distance = np.arange(1 - reach, reach + 1) - fractions
    if is_rect:
        # The part of each sample's interval that the chip covers.
        bank = np.clip((samples_per_chip + 1) / 2 - abs(distance), 0, 1)
    elif samples_per_chip < 1 + link.rolloff:
        # The pulse would alias at this rate, so only interpolate.
        bank = np.sinc(distance / samples_per_chip) * np.cos(np.pi / 2 * distance / reach)
    else:
        bank = pulse_shape(distance / samples_per_chip, link.pulse, link.rolloff)
    return ChipSampler((bank / samples_per_chip).astype(np.float32)), reach


def pulse_former(link: Link, samples_per_chip: float) -> ChipSampler:
    """The reverse: from a stream of chips, the samples at times that count chips."""
    reach = 1 if link.pulse == "rect" else _RRC_REACH_CHIPS
    distance = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    if link.pulse == "rect":
        bank = np.clip((0.5 - abs(distance)) * samples_per_chip + 0.5, 0, 1)
    else:
        bank = pulse_shape(distance, link.pulse, link.rolloff)
    return ChipSampler(bank.astype(np.float32))
