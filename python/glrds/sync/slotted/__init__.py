"""Packets whose users share a clock and start together."""
