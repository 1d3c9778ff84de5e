"""The markets for energy, and imbalance."""
