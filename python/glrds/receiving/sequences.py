"""Counting lost payloads from the gaps in a user's sequence numbers."""

from ..payload import SEQUENCES


def count_skipped(expected: int, sequence: int) -> int:
    """A step back means that the sender has started again from 0."""
    skipped = (sequence - expected) % SEQUENCES
    return skipped if skipped < SEQUENCES // 2 else sequence
