"""Unslotted traffic through the receiver, and what came of it."""

import numpy as np
from gnuradio import glrds


def received(draw, samples=None, chunk=1 << 15, link=None, **options):
    samples = draw.samples if samples is None else samples
    receiver = glrds.UnslottedReceiver(link or draw.link, samples.shape[1], draw.rate, **options)
    pieces = np.split(samples, range(chunk, len(samples), chunk))
    return [packet for piece in pieces for packet in receiver.feed(piece)] + receiver.flush()


def lost(draw, packets):
    """The sent packets that were not delivered. None may come twice, and none that was not sent."""
    got = [(packet.user, *packet.frame) for packet in packets if packet.frame]
    sent = {(each.user, each.sequence, each.payload): each for each in draw.packets}
    assert len(set(got)) == len(got) and set(got) <= set(sent)
    return [each for key, each in sent.items() if key not in set(got)]


def share_delivered(draw, packets):
    return 1 - len(lost(draw, packets)) / len(draw.packets)
