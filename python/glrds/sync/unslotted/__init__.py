"""Packets from separate radios, which start when they like and collide."""

from .receiver import UnslottedReceiver

__all__ = ["UnslottedReceiver"]
