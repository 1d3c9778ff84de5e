"""What strategies send, and how a market checks it."""
