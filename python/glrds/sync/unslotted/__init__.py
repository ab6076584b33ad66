"""Packets from separate radios, which start when they like and collide."""
