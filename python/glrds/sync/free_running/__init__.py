"""Users without training, each at its own delay and carrier offset, as GPS satellites are."""

from .tracker import FALSE_ALARM_RATE, Batch, CodeTracker, user_link

__all__ = ["FALSE_ALARM_RATE", "Batch", "CodeTracker", "user_link"]
