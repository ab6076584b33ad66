"""Finding a code in delay and frequency, at a stated false-alarm rate."""
