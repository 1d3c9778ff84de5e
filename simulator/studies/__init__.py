"""Comparisons and sweeps: many runs of one scenario, and the table that sets them side by side."""
