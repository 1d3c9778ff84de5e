"""The recommended strategy."""
