"""The markets for reserve."""
