"""Reads a user's own tables."""
