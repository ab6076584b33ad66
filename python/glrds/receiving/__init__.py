"""What `glrds receive` is made of: sources, the slotted chain, and what becomes of the payloads."""
