"""Sizes that follow from a link's packets."""

from ..errors import InputError
from .description import Link


def data_symbols(link: Link) -> int | None:
    """How many symbols of a packet are data; None if the packet is endless."""
    first, end, every = len(link.training), link.packet_symbols, link.pilot_every
    count = None if end is None else end - first
    if end is not None and every:
        count = end - first - ((end - 1) // every - (first - 1) // every)
    if count == 0 or every == 1:
        raise InputError("the link's packets are all training and pilots, with no room for data")
    return count
