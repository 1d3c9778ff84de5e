"""Batteries and thermal stores."""
