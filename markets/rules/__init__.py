"""Market rules as data."""
