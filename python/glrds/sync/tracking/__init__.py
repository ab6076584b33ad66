"""Following the clock and the carrier of one transmission."""
