"""What is done to samples before any transmission is known."""
