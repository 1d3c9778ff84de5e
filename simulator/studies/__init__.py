"""Comparisons and sweeps: their plan, their figures and their stored tables. `batches` runs them."""
